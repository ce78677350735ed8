//! Templates such as `{major}.{minor}`, filled from one install.

#[derive(Default)]
pub struct Values<'a> {
    pub release: Option<&'a str>,
    pub soname: Option<&'a str>,
}

impl Values<'_> {
    /// `None` if the template needs something unknown.
    pub fn fill(&self, template: &str) -> Option<String> {
        let mut text = String::new();
        let mut rest = template;
        while let Some((before, after)) = rest.split_once('{') {
            let (key, after) = after.split_once('}')?;
            text.extend([before, self.value(key)?]);
            rest = after;
        }
        Some(text + rest)
    }

    pub fn fill_all(&self, templates: &[&str]) -> Vec<String> {
        templates
            .iter()
            .filter_map(|template| self.fill(template))
            .collect()
    }

    /// The interfaces, less those that say no more than another: `3` beside `3.24`.
    pub fn interfaces(&self, templates: &[&str]) -> Vec<String> {
        let mut all = self.fill_all(templates);
        all.dedup();
        let is_implied = |short: &&String| {
            all.iter()
                .any(|long| long.starts_with(&format!("{short}.")))
        };
        all.iter()
            .filter(|interface| !is_implied(interface))
            .cloned()
            .collect()
    }

    fn value(&self, key: &str) -> Option<&str> {
        match key {
            "release" => self.release,
            "major" => self.number(0),
            "minor" => self.number(0).and(self.number(1).or(Some("0"))),
            "abi" => Some(self.soname?.split_once(".so.")?.1),
            "stem" => self
                .soname?
                .split(".so")
                .next()
                .map(|stem| stem.strip_prefix("lib").unwrap_or(stem)),
            _ => None,
        }
    }

    fn number(&self, index: usize) -> Option<&str> {
        let part = self
            .release?
            .trim_start_matches(|c: char| !c.is_ascii_digit())
            .split('.')
            .nth(index)?;
        part.split(|c: char| !c.is_ascii_digit())
            .next()
            .filter(|digits| !digits.is_empty())
    }
}
