//! Reading a Makefile: its variables, rules and includes. Nothing is run, so both sides of a
//! condition count.

use std::collections::{BTreeMap, HashSet};

const DEEPEST: usize = 16;
/// What one expansion may visit, so that variables which double each other cannot take for ever.
const EFFORT: usize = 64 * 1024;
const MOST_INCLUDES: usize = 256;

#[derive(Default)]
pub struct Rule {
    pub prerequisites: Vec<String>,
    pub recipe: Vec<String>,
}

#[derive(Default)]
pub struct Makefile {
    pub variables: BTreeMap<String, String>,
    /// The assignments that are outside every condition.
    pub unconditional: Vec<(String, String)>,
    /// Each variable as the last of those set it.
    usual: BTreeMap<String, String>,
    pub rules: BTreeMap<String, Rule>,
    pub first_target: Option<String>,
    /// Whether it must include a file that only make itself can name.
    pub has_unread_includes: bool,
    includes: usize,
}

/// The first of `marks` that is not inside a reference. A closing bracket is outside the one that
/// it closes.
fn outside_references(line: &str, marks: &[char]) -> Option<usize> {
    let mut depth = 0usize;
    line.find(|c| {
        depth = (depth + usize::from(matches!(c, '(' | '{')))
            .saturating_sub(matches!(c, ')' | '}').into());
        depth == 0 && marks.contains(&c)
    })
}

/// What is left of a path's references is nearly always a way to say "the top of the checkout".
fn without_references(mut paths: &str) -> String {
    let mut plain = String::new();
    while let Some((before, after)) = paths.split_once('$') {
        let Some(end) = outside_references(after, &[')', '}']) else {
            break;
        };
        plain.extend([before, "./"]);
        paths = &after[end + 1..];
    }
    plain + paths
}

fn without_comment(line: &str) -> &str {
    line.match_indices('#')
        .find(|(at, _)| !line[..*at].ends_with('\\'))
        .map_or(line, |(at, _)| &line[..at])
}

impl Makefile {
    /// `include` gives the text of the files that a path means.
    pub fn parse(text: &str, include: &dyn Fn(&str) -> Vec<String>) -> Self {
        let mut makefile = Self::default();
        makefile
            .variables
            .extend(["CURDIR", "PWD"].map(|name| (name.into(), ".".into())));
        makefile.read(text, include, 0, 0);
        makefile
    }

    fn read(
        &mut self,
        text: &str,
        include: &dyn Fn(&str) -> Vec<String>,
        depth: usize,
        mut conditions: usize,
    ) {
        let joined = text.replace("\\\n", " ");
        let mut lines = joined.lines();
        let mut targets = Vec::<String>::new();
        while let Some(line) = lines.next() {
            if let Some(command) = line.strip_prefix('\t').filter(|_| !targets.is_empty()) {
                for target in &targets {
                    self.rules
                        .entry(target.clone())
                        .or_default()
                        .recipe
                        .push(command.into());
                }
                continue;
            }
            let line = ["export ", "override "]
                .iter()
                .fold(without_comment(line).trim(), |line, word| {
                    line.strip_prefix(word).unwrap_or(line).trim_start()
                });
            let (word, rest) = line.split_once([' ', '\t', '(']).unwrap_or((line, ""));
            match word {
                "" | "else" => {}
                "ifeq" | "ifneq" | "ifdef" | "ifndef" => conditions += 1,
                "endif" => conditions = conditions.saturating_sub(1),
                "define" => {
                    let body: Vec<&str> = lines
                        .by_ref()
                        .take_while(|line| line.trim() != "endef")
                        .collect();
                    self.variables
                        .insert(rest.trim_matches([' ', '=', ':']).into(), body.join(";"));
                }
                "include" | "-include" | "sinclude"
                    if depth < DEEPEST && self.includes < MOST_INCLUDES =>
                {
                    self.includes += 1;
                    let paths = without_references(&self.expand(rest));
                    let texts: Vec<String> = paths
                        .split_whitespace()
                        .take(MOST_INCLUDES)
                        .flat_map(include)
                        .collect();
                    self.has_unread_includes |= word == "include" && texts.is_empty();
                    for text in texts {
                        self.read(&text, include, depth + 1, conditions);
                    }
                }
                _ => targets = self.read_statement(line, conditions > 0),
            }
        }
    }

    /// An assignment or a rule. Gives the targets that the following recipe is for.
    fn read_statement(&mut self, line: &str, is_conditional: bool) -> Vec<String> {
        let Some(at) = outside_references(line, &[':', '=']) else {
            return Vec::new();
        };
        let head = line[..at].trim();
        let rest = line[at..].trim_start_matches(':');
        if let Some(value) = rest.strip_prefix('=') {
            self.assign(
                head,
                value.trim(),
                line[at..].starts_with(':'),
                is_conditional,
            );
            return Vec::new();
        }
        let (prerequisites, command) = rest
            .split_once(';')
            .map_or((rest, None), |(before, command)| (before, Some(command)));
        // `target: NAME = value` sets a variable, and makes no rule.
        if outside_references(prerequisites, &['=']).is_some() {
            return Vec::new();
        }
        let words = |text: &str| {
            self.expand(text)
                .split_whitespace()
                .take(1024)
                .map(str::to_owned)
                .collect::<Vec<_>>()
        };
        let targets = words(head);
        let prerequisites = words(prerequisites);
        for target in &targets {
            let rule = self.rules.entry(target.clone()).or_default();
            rule.prerequisites
                .extend(prerequisites.iter().filter(|name| *name != "|").cloned());
            rule.recipe.extend(command.map(str::to_owned));
        }
        let first = targets
            .iter()
            .find(|target| !target.starts_with('.') && !target.contains('%'));
        self.first_target = self.first_target.take().or(first.cloned());
        targets
    }

    fn assign(&mut self, head: &str, value: &str, is_immediate: bool, is_conditional: bool) {
        let name = head.trim_end_matches(['?', '+', '!']).trim().to_owned();
        let value = match (head.chars().last(), self.variables.get(&name)) {
            (Some('?'), Some(_)) => return,
            (Some('!'), _) => format!("$(shell {value})"),
            _ => value.to_owned(),
        };
        self.unconditional
            .extend((!is_conditional).then(|| (name.clone(), value.clone())));
        let former = self.variables.remove(&name).unwrap_or_default();
        let whole = match (head.ends_with('+'), is_immediate) {
            (true, _) => former + " " + &value,
            (_, true) if former.len() < EFFORT => value.replacen(&format!("$({name})"), &former, 1),
            _ => value,
        };
        self.usual.extend(
            (!is_conditional && !head.ends_with('+')).then(|| (name.clone(), whole.clone())),
        );
        self.variables.insert(name, whole);
    }

    pub fn has_rule(&self, target: &str) -> bool {
        self.rules.contains_key(target)
    }

    pub fn raw_value(&self, name: &str) -> Option<&str> {
        self.variables.get(name).map(|value| value.trim())
    }

    /// What a variable is where no condition holds, and then what it is where all do.
    pub fn values(&self, name: &str) -> impl Iterator<Item = &str> {
        self.usual
            .get(name)
            .map(|value| value.trim())
            .into_iter()
            .chain(self.raw_value(name))
    }

    /// Fills in variables. Functions, and variables that are not set here, stay as they are
    /// written.
    pub fn expand(&self, text: &str) -> String {
        self.expand_noting(text, &mut HashSet::new())
    }

    /// As [`Self::expand`], and adds each variable that was looked up to `used`.
    pub fn expand_noting(&self, text: &str, used: &mut HashSet<String>) -> String {
        self.substitute(text, used, 0, &mut { EFFORT })
    }

    fn substitute(
        &self,
        text: &str,
        used: &mut HashSet<String>,
        depth: usize,
        effort: &mut usize,
    ) -> String {
        let mut expanded = String::new();
        let mut rest = text;
        while let Some((before, after)) = rest
            .split_once('$')
            .filter(|_| depth < DEEPEST && *effort > 0)
        {
            expanded.push_str(before);
            let Some(end) = after
                .starts_with(['(', '{'])
                .then(|| outside_references(after, &[')', '}']))
                .flatten()
            else {
                *effort = effort.saturating_sub(if after.starts_with(['(', '{']) {
                    after.len()
                } else {
                    0
                });
                expanded.push('$');
                rest = after.strip_prefix('$').unwrap_or(after);
                continue;
            };
            let name = self.substitute(&after[1..end], used, depth + 1, effort);
            let value = self
                .raw_value(&name)
                .or(name.strip_prefix("wildcard "))
                .or(name
                    .strip_prefix("call ")
                    .and_then(|call| self.raw_value(call.split(',').next()?.trim())));
            *effort = effort.saturating_sub(1 + value.map_or(0, str::len));
            expanded += &value.map_or_else(
                || format!("$({name})"),
                |value| self.substitute(value, used, depth + 1, effort),
            );
            used.insert(name);
            rest = &after[end + 1..];
        }
        expanded + rest
    }
}

#[cfg(test)]
#[path = "../../../../tests/fuzz.rs"]
#[allow(dead_code, reason = "the host uses the rest")]
mod fuzz;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn survives_damage_and_variables_that_double() {
        let sample = "P ?= /usr\nA := $(A) $(P)\ndefine X\ncp a $(P)\nendef\nifeq ($(A),b)\ninclude $(P)/x\nendif\nall install :: a ; b\n\t$(call X) \\\n\t$$y\n";
        let examine = |text: &str| {
            crate::install_rule::capabilities(&Makefile::parse(text, &|_| {
                vec!["include more\n".into()]
            }))
        };
        assert_eq!(examine(sample), ["make-install"]);
        let doubling: String = (0..40)
            .map(|n| format!("V{n} = $(V{0})$(V{0})$(V{0})\n", n + 1))
            .collect();
        assert_eq!(
            examine(&format!("{doubling}install:\n\tcp $(V0) x\n")),
            ["make-install"]
        );
        fuzz::mutated_texts(&[sample], |text| drop(examine(text)));
    }
}
