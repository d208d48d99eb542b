//! Medians of the runs, and how they stand against the targets.

use std::collections::{BTreeMap, BTreeSet};

use crate::scenes::{Contender, Figures, Metric, Scene, Target};

const CONTENDERS: [Contender; 3] = [Contender::Wayflinger, Contender::Weston, Contender::Sway];

/// Every run's figures in rising order, by scene, metric and compositor.
#[derive(Default)]
pub struct Results(BTreeMap<(&'static str, Metric, Contender), Vec<f64>>);

impl Results {
    pub fn add(&mut self, scene: &Scene, contender: Contender, figures: Figures) {
        for (metric, value) in figures {
            let values = self.0.entry((scene.name, metric, contender)).or_default();
            values.push(value);
            values.sort_by(f64::total_cmp);
        }
    }

    /// A row for each metric, with each compositor's median and range, and the verdict.
    pub fn table(&self, scene: &Scene) -> String {
        let row = |label: &str, [ours, weston, sway]: [String; 3], target: &str| {
            format!("  {label:34}{ours:24}{weston:24}{sway:24}{target}").trim_end().to_owned()
                + "\n"
        };
        let mut table = row("median (range)", CONTENDERS.map(|it| format!("{it:?}")), "Target");
        let keys = self.0.keys().filter(|key| key.0 == scene.name);
        for metric in keys.map(|key| key.1).collect::<BTreeSet<_>>() {
            let cell = |contender| match self.0.get(&(scene.name, metric, contender)) {
                Some(values) => {
                    let (least, most) = (values[0], values[values.len() - 1]);
                    format!("{:.2} ({least:.2}-{most:.2})", median(values))
                }
                None => "-".to_owned(),
            };
            let targets = scene.targets.iter().filter(|target| target.0 == metric);
            let verdicts = targets.map(|target| self.verdict(scene.name, metric, target.1));
            table += &row(metric, CONTENDERS.map(cell), &verdicts.collect::<Vec<_>>().join("; "));
        }
        table
    }

    fn verdict(&self, scene: &'static str, metric: Metric, target: Target) -> String {
        let figure =
            |scene, contender| self.0.get(&(scene, metric, contender)).map(|it| median(it));
        let Some(ours) = figure(scene, Contender::Wayflinger) else {
            return "Wayflinger did not run".to_owned();
        };
        let word = |is_met| if is_met { "met" } else { "MISSED" };
        let (limit, whose, theirs) = match target {
            Target::AtMost(limit) => return format!("at most {limit}: {}", word(ours <= limit)),
            Target::AtLeast(limit) => return format!("at least {limit}: {}", word(ours >= limit)),
            Target::OfWeston(limit) => (limit, "Weston", figure(scene, Contender::Weston)),
            Target::OfOurScene(limit, other) => {
                (limit, other, figure(other, Contender::Wayflinger))
            }
            Target::OfBetterPeer(limit) => {
                let peers = CONTENDERS[1..].iter().filter_map(|&peer| figure(scene, peer));
                (limit, "the better peer", peers.reduce(f64::min))
            }
        };
        match theirs.map(|theirs| ours / theirs) {
            Some(ratio) => {
                format!("{ratio:.2} of {whose}, at most {limit}: {}", word(ratio <= limit))
            }
            None => format!("at most {limit} of {whose}, which did not run"),
        }
    }
}

/// The middle of some sorted values.
pub fn median(sorted: &[f64]) -> f64 {
    f64::midpoint(sorted[(sorted.len() - 1) / 2], sorted[sorted.len() / 2])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenes::SCENES;

    #[test]
    fn medians_are_held_against_the_right_peer() {
        let (scene, mut results) = (&SCENES[0], Results::default());
        let runs = [[9.0, 2.0, 1.0], [8.0, 8.0, 8.0], [5.0, 4.0, 3.0]];
        for (contender, values) in CONTENDERS.into_iter().zip(runs) {
            results.add(scene, contender, values.map(|value| ("cost", value)).into());
        }
        let verdict = |target| results.verdict(scene.name, "cost", target);
        assert_eq!(verdict(Target::OfWeston(0.3)), "0.25 of Weston, at most 0.3: met");
        assert_eq!(
            verdict(Target::OfBetterPeer(0.3)),
            "0.50 of the better peer, at most 0.3: MISSED"
        );
        assert_eq!(verdict(Target::AtLeast(3.0)), "at least 3: MISSED");
    }
}
