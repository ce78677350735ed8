//! Changes, each as a phrase that also fits after "would".

use crate::model::change::{Change, Marker, Selection};
use crate::model::text::{command_line, from_os};

pub fn change(change: &Change) -> String {
    match change {
        Change::Install(package) => format!("install {package}"),
        Change::Replace(package) => format!("replace {package}"),
        Change::Remove(package) => format!("remove {package}"),
        Change::Adopt(package) => format!("adopt {package}"),
        Change::LetGo(package) => format!("let go of {package}"),
        Change::Mark {
            package,
            marker,
            is_set,
        } => {
            let verb = match (marker, is_set) {
                (Marker::Requested, true) => "request",
                (Marker::Requested, false) => "keep only as required:",
                (Marker::Frozen, true) => "freeze",
                (Marker::Frozen, false) => "unfreeze",
                (Marker::Unlinked, true) => "unlink",
                (Marker::Unlinked, false) => "link",
            };
            format!("{verb} {package}")
        }
        Change::Bind { package, provider } => format!("bind {package} to {provider}"),
        Change::Pin { mediator, offer } => format!("pin {mediator} to {offer}"),
        Change::Unpin { mediator } => format!("unpin {mediator}"),
        Change::Set {
            tag,
            values,
            package,
        } => {
            let scope = package
                .as_ref()
                .map(|package| format!(" for {package}"))
                .unwrap_or_default();
            if values.is_empty() {
                format!("clear {tag}{scope}")
            } else {
                format!("set {tag}={}{scope}", values.join(","))
            }
        }
        Change::Block(requirement) => format!("block {requirement}"),
        Change::Unblock(requirement) => format!("unblock {requirement}"),
        Change::Select(Selection { mediator, from, to }) => {
            format!(
                "select {mediator}: {} -> {}",
                from.clone().unwrap_or_default(),
                to.clone().unwrap_or_default()
            )
        }
        Change::InstallFromDistro(package) => format!("install the distro's package {package}"),
        Change::ReturnTo(number) => {
            format!("return to generation {number}, since the current one is damaged")
        }
        Change::Abandon { package, prefix } => {
            format!("remove {package}, whose files stay in {}", from_os(prefix))
        }
        Change::DropGeneration(number) => format!("drop the damaged generation {number}"),
        Change::Restore {
            path,
            package: Some(package),
        } => format!("restore {path} of {package}"),
        Change::Restore {
            path,
            package: None,
        } => format!("restore {path}"),
        Change::RestoreRecord(package) => format!("restore the record of {package}"),
        Change::RestoreSpareCopy(package) => format!("restore the spare copy of {package}"),
        Change::AddPlugin { name, revision } => {
            format!("add the plugin {name}, revision {revision}")
        }
        Change::UpdatePlugin {
            kind,
            name,
            revision,
        } => {
            format!("update the {kind} {name} to revision {revision}")
        }
        Change::RemovePlugin(name) => format!("remove the plugin {name}"),
        Change::RemoveRepository(name) => format!("remove the repository {name}"),
        Change::Compile { components, folder } => {
            format!("compile {components} components into {}", from_os(folder))
        }
        Change::Write(path) => format!("write {}", from_os(path)),
        Change::Run(words) => format!("run {}", command_line(words)),
    }
}
