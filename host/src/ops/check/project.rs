//! Whether a project can be built here.

use super::{found_at, simple};
use crate::model::dependency::Need;
use crate::model::finding::{Found, Verdict};
use crate::model::package::Origin;
use crate::model::project::Payload;
use crate::model::{action, text};
use crate::ops::build::survey::Survey;
use crate::ops::source::Checkout;
use crate::ops::{App, judging, selector};
use crate::plugin::prober::Prober;
use anyhow::Result;
use std::path::Path;

pub(super) fn check_folder(app: &App, prober: &Prober, folder: &Path) -> Result<Vec<Verdict>> {
    let origin = Origin { location: text::from_os(folder), ..Origin::default() };
    let checkout = Checkout::read(folder.into(), action::file_name(&origin.location.clone()), origin)?;
    let (package, state) = (&checkout.project.package, app.state()?);
    let mut dependencies = [package.build_requires.to_vec(), package.requires.to_vec()].concat();
    if package.payload == Payload::Built {
        let survey = Survey::new(app, &checkout, false)?;
        let needs = survey.needs(app)?;
        let has_project_file = folder.join(crate::model::project::FILE_NAME).exists();
        anyhow::ensure!(has_project_file || !needs.is_empty() || !survey.running().is_empty(), survey.why_none_runs());
        dependencies.extend(needs);
    }
    let mut verdicts: Vec<Verdict> = Vec::new();
    for dependency in selector(&state.generation.choices.settings, &checkout.outline(None, None).package.name)
        .dependencies(&dependencies)
    {
        let verdict = match &dependency.need {
            Need::Flexible { any_of, .. } => {
                judging::judge_all(app, prober, any_of)?.into_iter().min_by_key(|verdict| verdict.status)
            }
            Need::Fixed { name, .. } => {
                let provider =
                    state.packages.all()?.iter().find(|one| {
                        !one.adopted && crate::decide::judge::package_serves(&one.package, &dependency.need)
                    });
                let found = provider.map(|one| Found {
                    version: Some(one.package.version.to_string()),
                    ..found_at(&text::from_os(app.store.prefix(&one.id)), "the store")
                });
                Some(simple(&dependency.need.to_string(), name, found, "no such package is installed"))
            }
        };
        verdicts.extend(
            verdict
                .filter(|verdict| verdicts.iter().all(|known| known.requirement != verdict.requirement))
                .into_iter()
                .collect::<Vec<_>>(),
        );
    }
    Ok(verdicts)
}
