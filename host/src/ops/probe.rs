//! `sinew probe`.

use super::App;
use super::judging::credit_packages;
use super::require::{Answers, machine_at, require};
use crate::decide::judge;
use crate::model::finding::{Status, Verdict};
use crate::model::requirement::Requirement;
use crate::plugin::prober;
use crate::plugin::{Kind, Plugin};
use anyhow::Result;
use std::path::Path;
use std::sync::Arc;

/// Every install of the named skeletons, or of all.
pub fn probe(app: &App, names: &[Requirement], root: Option<&Path>) -> Result<Answers> {
    if !names.is_empty() {
        return require(app, names, root);
    }
    let (prober, mut skeletons) = (app.prober(machine_at(root)?), app.plugins(Kind::Skeleton));
    skeletons.retain(|skeleton| skeleton.manifest.scheme.is_none());

    let each: Vec<_> = skeletons
        .iter()
        .map(|skeleton| prober::probes(skeleton, skeleton.manifest.main_parts(), skeleton.manifest.name.short()))
        .collect();
    let activity = app.console.activity(&format!("running {} skeletons", skeletons.len()), None);
    let mut findings = prober.findings(&each.concat()).into_iter();
    drop(activity);
    let judge = |(skeleton, probes): (&Arc<Plugin>, &Vec<prober::Probe>)| {
        let mut verdict = judge::verdict(
            &skeleton.manifest.name.short().parse()?,
            prober::merged(findings.by_ref().take(probes.len())),
            &skeleton.reading(),
        );
        credit_packages(app, &mut verdict);
        Ok(verdict)
    };
    let results: Vec<Verdict> = skeletons.iter().zip(&each).map(judge).collect::<Result<_>>()?;
    Ok(Answers { ok: results.iter().all(|verdict| verdict.status != Status::Error), results, fix: None })
}
