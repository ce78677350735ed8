//! The macro calls of a `configure.ac`.

pub struct Macro {
    pub name: String,
    /// Without their quoting brackets.
    pub arguments: Vec<String>,
}

const DEFINITIONS: [&str; 2] = ["m4_define", "define"];
const DEEPEST: usize = 4;
const LONGEST: usize = 1000;

fn is_in_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// A short text, with each name that the file defines replaced by its definition.
pub fn expand(text: &str, macros: &[Macro]) -> String {
    let definition = |word: &str| {
        let mut definitions = macros
            .iter()
            .filter(|one| DEFINITIONS.contains(&&*one.name));
        definitions
            .find(|one| one.arguments.first().is_some_and(|name| name == word))?
            .arguments
            .get(1)
    };
    let replaced = |piece: &str| {
        let word = piece.trim_end_matches(|c| !is_in_word(c));
        definition(word).map_or(piece.to_owned(), |value| {
            format!("{value}{}", &piece[word.len()..])
        })
    };
    let once = |text: String, _| {
        if text.len() > LONGEST {
            text
        } else {
            text.split_inclusive(|c| !is_in_word(c))
                .map(replaced)
                .collect()
        }
    };
    (0..DEEPEST).fold(text.to_owned(), once)
}

fn without_comments(argument: &str) -> String {
    let code = |line: &'_ str| {
        let is_alone = |&at: &usize| {
            !line[..at].ends_with(is_in_word) && !line[at + 3..].starts_with(is_in_word)
        };
        line.match_indices("dnl")
            .map(|(at, _)| at)
            .find(is_alone)
            .unwrap_or(line.len())
    };
    argument
        .lines()
        .map(|line| &line[..code(line)])
        .collect::<Vec<_>>()
        .join("\n")
        .trim()
        .to_owned()
}

/// The arguments that follow an opening parenthesis, and the text after the closing one.
fn arguments(text: &str) -> (Vec<String>, &str) {
    let mut arguments = Vec::new();
    let mut current = String::new();
    let mut quotes = 0usize;
    let mut parentheses = 0usize;
    for (at, c) in text.char_indices() {
        match c {
            '[' => quotes += 1,
            ']' => quotes = quotes.saturating_sub(1),
            ',' | ')' if quotes == 0 && parentheses == 0 => {
                arguments.push(without_comments(&std::mem::take(&mut current)));
                if c == ')' {
                    return (arguments, &text[at + 1..]);
                }
            }
            _ => {
                parentheses = (parentheses + usize::from(quotes == 0 && c == '('))
                    .saturating_sub((quotes == 0 && c == ')').into());
                current.push(c);
            }
        }
    }
    (arguments, "")
}

/// The macros that start a line and are outside every other macro and every shell condition.
pub fn top_level_macros(text: &str) -> Vec<Macro> {
    let mut macros = Vec::new();
    let mut conditions = 0usize;
    let mut rest = text.trim_start();
    while !rest.is_empty() {
        let (word, after) = rest.split_at(rest.find(|c| !is_in_word(c)).unwrap_or(rest.len()));
        let (arguments, after) = after
            .strip_prefix('(')
            .filter(|_| !word.is_empty())
            .map_or((Vec::new(), after), arguments);
        let (line, next) = after.split_once('\n').unwrap_or((after, ""));
        match word {
            "if" | "case"
                if !line.trim_end().ends_with(" fi") && !line.trim_end().ends_with(" esac") =>
            {
                conditions += 1
            }
            "fi" | "esac" => conditions = conditions.saturating_sub(1),
            _ if conditions == 0
                && (word.starts_with(|c: char| c.is_ascii_uppercase())
                    || DEFINITIONS.contains(&word)) =>
            {
                macros.push(Macro {
                    name: word.into(),
                    arguments,
                })
            }
            _ => {}
        }
        rest = next.trim_start();
    }
    macros
}

#[cfg(test)]
mod tests {
    #[test]
    fn any_text_can_be_expanded() {
        let samples =
            ["m4_define([v], [1.2]) dnl x\nm4_define([w], [v.v])\nAC_INIT([a (b)], [w], # c\n x)"];
        crate::fuzz::mutated_texts(&samples, |text| {
            super::expand(text, &super::top_level_macros(text));
        });
    }
}
