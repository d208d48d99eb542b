//! `wayflinger_transaction_v1`: the requests that deal with a transaction as a whole.

use std::time::Duration;

use wayland_server::Resource;
use wayland_server::backend::ClientId;

use super::decode::Decoder;
use super::draft::Draft;
use super::feedback;
use super::protocol::wayflinger_transaction_v1::{Error, Request, WayflingerTransactionV1};
use crate::layers::{BOGUS_DELAY, Terms};

use crate::wayland::State;
use crate::wayland::dispatch::{Blame, Handle, Init, Outcome};
use crate::wayland::quota::Quota;
use crate::wayland::surface::layer_of;
use crate::wayland::wire;
use crate::wayland::wire::whole;

const MAX_UNUSED_EXPORTS: usize = 64;

/// How long another client's changes may hold up a queue.
const PATIENCE: Duration = Duration::from_secs(1);

impl Handle<WayflingerTransactionV1> for State {
    fn handle(
        &mut self,
        object: &WayflingerTransactionV1,
        request: Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        // Out of the table while it is worked on. One that is not put back is as good as new.
        let mut draft = self.surface_control.drafts.remove(&object.id()).unwrap_or_default();
        let owner = object.client().map(|client| client.id());
        let is_privileged =
            |owner| self.surface_control.owners.get(owner).is_some_and(|it| it.is_privileged);
        let is_privileged = owner.as_ref().is_some_and(is_privileged);
        match request {
            Request::Destroy => return Ok(()),
            Request::Apply => {
                return owner.map_or(Ok(()), |owner| self.apply_draft(draft, object, &owner));
            }
            Request::Export => {
                let token = owner.and_then(|owner| self.export_draft(draft, &owner));
                object.exported(token.unwrap_or_default());
                return Ok(());
            }
            Request::Merge { other } => {
                if let Some(other) = self.surface_control.drafts.remove(&other.id()) {
                    // Or else a client could keep us busy by merging one large draft to and fro.
                    draft.charge(Quota::Changes, other.weight(), object)?;
                    draft.merge(other, is_privileged);
                }
            }
            Request::MergeExported { token } => {
                if let Some(other) = self.surface_control.exported_drafts.remove(&token) {
                    draft.merge(other, is_privileged);
                }
            }
            Request::IncludeCommits { surface } => {
                draft.charge(Quota::Changes, 1, object)?;
                draft.holds.push(self.hold_commits(layer_of(&surface)));
            }
            Request::GetFeedback { id } => {
                draft.asked.listeners.push(feedback::listener(init.init(id, ()))?)
            }
            Request::SetApplyToken { token_hi, token_lo } => {
                draft.queue = Some(whole(token_hi, token_lo))
            }
            Request::SetDesiredPresentTime { tv_sec_hi, tv_sec_lo, tv_nsec } => {
                draft.desired_present_time = wire::timestamp([tv_sec_hi, tv_sec_lo, tv_nsec]);
                object.require(
                    draft.desired_present_time.is_some(),
                    Error::InvalidValue,
                    "tv_nsec is a second or more",
                )?;
            }
            Request::SetEarlyWakeup { start: 0 } => _ = draft.asked.set_early_wakeup_end(),
            Request::SetEarlyWakeup { .. } => _ = draft.asked.set_early_wakeup_start(),
            change => Decoder { state: self, draft: &mut draft, object }.decode(change)?,
        }
        self.surface_control.drafts.insert(object.id(), draft);
        Ok(())
    }

    fn gone(&mut self, object: &WayflingerTransactionV1, (): &()) {
        self.surface_control.drafts.remove(&object.id());
    }
}

impl State {
    fn apply_draft(
        &mut self,
        mut draft: Draft,
        object: &WayflingerTransactionV1,
        owner: &ClientId,
    ) -> Outcome {
        draft.charge(Quota::Changes, 1, object)?;
        let port = self.flinger.scene().port().clone();
        let Some(owner) = self.surface_control.owners.get_mut(owner) else { return Ok(()) };
        let mut changes = draft.take_changes(owner.is_privileged);
        let queue = owner.queue(draft.queue.unwrap_or(0), changes.early_wakeup, &port)?;

        let mut terms =
            Terms { after: owner.resets_before(&changes).collect(), ..Terms::default() };
        for hold in &draft.holds {
            if let Some(update) = self.take_held_commits(hold) {
                let (mut commits, theirs) = self.surfaces.line_up(update, *queue);
                changes.desired_present_time =
                    changes.desired_present_time.max(commits.desired_present_time);
                changes.merge(&mut commits);
                terms.include(theirs);
            }
        }
        changes.set_apply_token(*queue);
        let time_limit = draft.has_imports.then(|| {
            let early_by = changes.desired_present_time.map(|time| time - self.clock.now());
            let delay = PATIENCE + early_by.filter(|&it| it < BOGUS_DELAY).unwrap_or_default();
            let (port, tokens): (_, Vec<_>) =
                (port.clone(), terms.after.iter().chain([&*queue]).copied().collect());
            self.set_alarm(delay, move |_| tokens.iter().for_each(|&token| port.expedite(token)))
        });
        terms.kept = Some(Box::new((draft, queue, time_limit)));
        port.submit(changes, terms);
        Ok(())
    }

    fn export_draft(&mut self, draft: Draft, owner: &ClientId) -> Option<String> {
        let (exported, token) = (&mut self.surface_control.exported_drafts, wire::secret()?);
        let owner = self.surface_control.owners.get_mut(owner)?;
        owner.exports.retain(|token| exported.contains_key(token));
        if owner.exports.len() == MAX_UNUSED_EXPORTS {
            exported.remove(&owner.exports.pop_front()?);
        }
        owner.exports.push_back(token.clone());
        exported.insert(token.clone(), draft.exported(owner.is_privileged));
        Some(token)
    }
}
