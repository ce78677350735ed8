//! The macro calls of a `configure.ac`.

pub struct Macro {
    pub name: String,
    /// Without their quoting brackets.
    pub arguments: Vec<String>,
}

/// The arguments that follow an opening parenthesis, and the text after the closing one.
fn arguments(text: &str) -> (Vec<String>, &str) {
    let (mut arguments, mut current) = (Vec::new(), String::new());
    let (mut quotes, mut parentheses) = (0usize, 0usize);
    for (at, c) in text.char_indices() {
        match c {
            '[' => quotes += 1,
            ']' => quotes = quotes.saturating_sub(1),
            ',' | ')' if quotes == 0 && parentheses == 0 => {
                arguments.push(std::mem::take(&mut current).trim().to_owned());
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
    let (mut macros, mut conditions, mut rest) = (Vec::new(), 0usize, text.trim_start());
    while !rest.is_empty() {
        let (word, after) =
            rest.split_at(rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(rest.len()));
        let (arguments, after) =
            after.strip_prefix('(').filter(|_| !word.is_empty()).map_or((Vec::new(), after), arguments);
        let (line, next) = after.split_once('\n').unwrap_or((after, ""));
        match word {
            "if" | "case" if !line.trim_end().ends_with(" fi") && !line.trim_end().ends_with(" esac") => {
                conditions += 1
            }
            "fi" | "esac" => conditions = conditions.saturating_sub(1),
            _ if conditions == 0 && word.starts_with(|c: char| c.is_ascii_uppercase()) => {
                macros.push(Macro { name: word.into(), arguments })
            }
            _ => {}
        }
        rest = next.trim_start();
    }
    macros
}
