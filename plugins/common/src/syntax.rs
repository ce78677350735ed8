//! Tokens and calls, for the languages that write `name(arguments)` and start comments with `#`.

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    Word(String),
    Text(String),
    Mark(char),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Language {
    /// Also Meson, which quotes and comments in the same way.
    Python,
    CMake,
    Nix,
}

/// The length of a comment at the start of `rest`.
fn comment(rest: &str, language: Language) -> Option<usize> {
    let until = |end: &str| rest.find(end).map_or(rest.len(), |at| at + end.len());
    match language {
        Language::Nix if rest.starts_with("/*") => Some(until("*/")),
        Language::CMake if rest.starts_with("#[[") => Some(until("]]")),
        Language::CMake if rest.starts_with("#[=") => Some(until("=]")),
        _ => rest
            .starts_with('#')
            .then(|| rest.find('\n').unwrap_or(rest.len())),
    }
}

/// A string at the start of `rest`, and its length with its quotes.
fn string(rest: &str, language: Language) -> Option<(String, usize)> {
    let quotes: &[&str] = match language {
        Language::Python => &["'''", "\"\"\"", "'", "\""],
        Language::CMake => &["\""],
        Language::Nix => &["''", "\""],
    };
    let quote = quotes.iter().find(|quote| rest.starts_with(**quote))?;
    let body = &rest[quote.len()..];
    let mut text = String::new();
    let mut characters = body.char_indices();
    while let Some((at, c)) = characters.next() {
        // In Nix, two quotes are also the escape for `${`, for themselves and for `\n`.
        if *quote == "''"
            && ["''$", "'''", "''\\"]
                .iter()
                .any(|escape| body[at..].starts_with(escape))
        {
            text.extend(characters.nth(1).map(|(_, escaped)| escaped));
            continue;
        }
        if body[at..].starts_with(quote) {
            return Some((text, at + 2 * quote.len()));
        }
        text.extend(if c == '\\' && *quote != "''" {
            characters.next().map(|(_, escaped)| escaped)
        } else {
            Some(c)
        });
    }
    Some((text, rest.len()))
}

pub fn tokens(text: &str, language: Language) -> Vec<Token> {
    let in_word = |c: char| match language {
        Language::CMake => !c.is_whitespace() && !"()#\"".contains(c),
        _ => c.is_alphanumeric() || c == '_' || (language == Language::Nix && c == '-'),
    };
    let mut rest = text.trim_start();
    let mut tokens = Vec::new();
    while let Some(first) = rest.chars().next() {
        let length = if let Some(length) = comment(rest, language) {
            length
        } else if let Some((text, length)) = string(rest, language) {
            tokens.push(Token::Text(text));
            length
        } else if in_word(first) {
            let mut is_escaped = false;
            let ends_word = |c| {
                let was_escaped = is_escaped;
                is_escaped = c == '\\' && !was_escaped && language == Language::CMake;
                !was_escaped && !in_word(c)
            };
            let length = rest.find(ends_word).unwrap_or(rest.len());
            tokens.push(Token::Word(rest[..length].into()));
            length
        } else {
            tokens.push(Token::Mark(first));
            first.len_utf8()
        };
        rest = rest[length..].trim_start();
    }
    tokens
}

impl Token {
    /// A word or a string.
    pub fn value(&self) -> Option<&str> {
        match self {
            Self::Word(text) | Self::Text(text) => Some(text),
            Self::Mark(_) => None,
        }
    }

    pub fn is_word(&self, word: &str) -> bool {
        matches!(self, Self::Word(own) if own == word)
    }
}

pub struct Call<'t> {
    /// In lower case.
    pub name: String,
    /// What is between its brackets.
    pub tokens: &'t [Token],
    /// Whether it is inside a condition, a loop or a function, and so may never happen.
    pub is_conditional: bool,
}

fn nesting(token: &Token) -> isize {
    match token {
        Token::Mark('(' | '[' | '{') => 1,
        Token::Mark(')' | ']' | '}') => -1,
        _ => 0,
    }
}

/// Every call that is not inside another's brackets. Blocks are taken to be `if … endif` and the
/// like.
pub fn calls(tokens: &[Token]) -> Vec<Call<'_>> {
    const BLOCKS: [&str; 5] = ["if", "foreach", "while", "function", "macro"];
    let mut calls = Vec::new();
    let mut blocks = 0usize;
    let mut at = 0;
    while let Some(token) = tokens.get(at) {
        at += 1;
        let Token::Word(word) = token else { continue };
        let name = word.to_lowercase();
        blocks = (blocks + usize::from(BLOCKS.contains(&&*name))).saturating_sub(
            name.strip_prefix("end")
                .is_some_and(|block| BLOCKS.contains(&block))
                .into(),
        );
        if tokens.get(at) == Some(&Token::Mark('(')) {
            let mut depth = 0;
            let closes = |token: &Token| {
                depth += nesting(token);
                depth == 0
            };
            let end = tokens[at..]
                .iter()
                .position(closes)
                .map_or(tokens.len(), |length| at + length);
            let is_a_branch = at >= 2 && matches!(tokens[at - 2], Token::Mark('?' | ':'));
            calls.push(Call {
                name,
                tokens: &tokens[at + 1..end],
                is_conditional: blocks > 0 || is_a_branch,
            });
            at = end;
        }
    }
    calls
}

impl<'t> Call<'t> {
    /// Split at the commas that are its own.
    pub fn arguments(&self) -> Vec<&'t [Token]> {
        let mut depth = 0;
        let is_separator = |token: &Token| {
            depth += nesting(token);
            depth == 0 && *token == Token::Mark(',')
        };
        self.tokens.split(is_separator).collect()
    }

    /// What follows `name =` or `name :`.
    pub fn keyword(&self, name: &str) -> Option<&'t [Token]> {
        self.arguments()
            .into_iter()
            .find_map(|argument| match argument {
                [key, Token::Mark('=' | ':'), value @ ..] if key.is_word(name) => Some(value),
                _ => None,
            })
    }

    /// A keyword's value, if that is one string.
    pub fn keyword_text(&self, name: &str) -> Option<&'t str> {
        if let [Token::Text(text)] = self.keyword(name)? {
            Some(text)
        } else {
            None
        }
    }

    pub fn values(&self) -> Vec<&'t str> {
        self.tokens.iter().filter_map(Token::value).collect()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn any_text_has_tokens_and_calls() {
        use super::Language::{CMake, Nix, Python};
        let samples = [
            "project('a', version: '''1''') # x\nf(k=[\"\\\"\"])",
            "set(A [=[b]=] \"c\") #[[d]]",
            "{ a = ''b''; /* c */ }",
        ];
        crate::fuzz::mutated_texts(&samples, |text| {
            for language in [Python, CMake, Nix] {
                for call in super::calls(&super::tokens(text, language)) {
                    drop((
                        call.arguments(),
                        call.keyword_text("version"),
                        call.values(),
                    ));
                }
            }
        });
    }
}
