//! Medians of the runs, and how they stand against the targets.

use std::collections::{BTreeMap, BTreeSet};

use crate::chart::Ratio;
use crate::scenes::{Contender, Figures, Metric, Scene, Target};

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
        let contenders = [&[Contender::Wayflinger], scene.peers].concat();
        let row = |label: &str, cell: &dyn Fn(Contender) -> String, target: &str| {
            let cells: String = contenders.iter().map(|&it| format!("{:24}", cell(it))).collect();
            format!("  {label:34}{cells}{target}").trim_end().to_owned() + "\n"
        };
        let mut table = row("median (range)", &|contender| format!("{contender:?}"), "Target");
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
            table += &row(metric, &cell, &verdicts.collect::<Vec<_>>().join("; "));
        }
        table
    }

    /// How it stands by its first target, if that is set against a peer.
    pub fn ratio_to_peer(&self, scene: &Scene) -> Option<Ratio> {
        let is_of_peer =
            |it: &&(_, _)| matches!(it.1, Target::OfWeston(_) | Target::OfBetterPeer(_));
        let &(metric, target) = scene.targets.first().filter(is_of_peer)?;
        let (target, _, theirs) = self.yardstick(scene.name, metric, target)?;
        let value = self.figure(scene.name, metric, Contender::Wayflinger)? / theirs?;
        Some(Ratio { scene: scene.name, value, target })
    }

    fn figure(&self, scene: &'static str, metric: Metric, contender: Contender) -> Option<f64> {
        self.0.get(&(scene, metric, contender)).map(|values| median(values))
    }

    /// Of a relative target: its limit, whose figure it is relative to, and that figure.
    fn yardstick(
        &self,
        scene: &'static str,
        metric: Metric,
        target: Target,
    ) -> Option<(f64, &'static str, Option<f64>)> {
        let of = |scene, contender| self.figure(scene, metric, contender);
        Some(match target {
            Target::AtMost(_) | Target::AtLeast(_) => return None,
            Target::OfWeston(limit) => (limit, "Weston", of(scene, Contender::Weston)),
            Target::OfOurScene(limit, other) => (limit, other, of(other, Contender::Wayflinger)),
            Target::OfBetterPeer(limit) => {
                let peers = [Contender::Weston, Contender::Sway].map(|peer| of(scene, peer));
                (limit, "the better peer", peers.into_iter().flatten().reduce(f64::min))
            }
        })
    }

    fn verdict(&self, scene: &'static str, metric: Metric, target: Target) -> String {
        let Some(ours) = self.figure(scene, metric, Contender::Wayflinger) else {
            return "Wayflinger did not run".to_owned();
        };
        let word = |is_met| if is_met { "met" } else { "MISSED" };
        match (target, self.yardstick(scene, metric, target)) {
            (Target::AtMost(limit), _) => format!("at most {limit}: {}", word(ours <= limit)),
            (Target::AtLeast(limit), _) => format!("at least {limit}: {}", word(ours >= limit)),
            (_, Some((limit, whose, Some(theirs)))) => {
                let ratio = ours / theirs;
                format!("{ratio:.2} of {whose}, at most {limit}: {}", word(ratio <= limit))
            }
            _ => "what it is held against did not run".to_owned(),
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
        for (contender, values) in
            [Contender::Wayflinger, Contender::Weston, Contender::Sway].into_iter().zip(runs)
        {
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
