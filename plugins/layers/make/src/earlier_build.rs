//! What an earlier build left may have another prefix in it. Once it looks old, make builds it
//! again if there is a rule for it, and otherwise leaves it.

use crate::invocation;
use crate::makefile::Makefile;
use sinew_sdk::Result;
use sinew_sdk::files::{self, FileKind, name_of};
use sinew_sdk::layer::Command;

const AGE: &str = r#"
[ $# = 0 ] || touch -d @1 -- "$@"
LC_ALL=C find . -name .git -prune -o -type f \( -name '*.[oa]' -o -name '*.so*' -o -perm -100 \) \
    -exec grep -IL '' {} + | while read -r file; do touch -d @1 "$file"; done"#;

/// Beyond this many, `find` is the quicker.
const MOST_PATHS: usize = 300;

fn is_named_as_compiled(name: &str) -> bool {
    name.ends_with(".o") || name.ends_with(".a") || name.contains(".so")
}

/// True only for a small tree in which the step would find nothing compiled.
fn is_plainly_unbuilt() -> Result<bool> {
    let mut pending = vec![".".to_owned()];
    for _ in 0..MOST_PATHS {
        let Some(path) = pending.pop() else {
            return Ok(true);
        };
        match files::kind_of(&path)? {
            _ if name_of(&path) == ".git" => {}
            FileKind::Folder => {
                let names = files::list_folder(&path)?;
                pending.extend(names.iter().map(|name| format!("{path}/{name}")));
            }
            _ if is_named_as_compiled(name_of(&path)) => return Ok(false),
            FileKind::Executable if files::read_bytes(&path)?.contains(&0) => return Ok(false),
            _ => {}
        }
    }
    Ok(false)
}

/// The step that makes it look old. Most checkouts need none.
pub fn ageing(makefile: &Makefile) -> Option<Command> {
    let mut outdated = Vec::from_iter(invocation::made_for_a_prefix(makefile));
    outdated.retain(|path| files::is_file(path));
    if outdated.is_empty() && is_plainly_unbuilt().unwrap_or(false) {
        return None;
    }
    let step = Command::shell("looking for an earlier build", AGE);
    Some(step.args(outdated).may_fail())
}
