//! The indexes that one folder of the view has for the files of many packages.

use crate::model::action::{file_name, is_under, parent};

pub struct SharedIndex {
    pub name: &'static str,
    pub folder: &'static str,
    pub tool: &'static str,
    /// Run in a copy of the folder that holds only the inputs.
    pub script: &'static str,
    /// Whether programs fail without it, and are not merely slower or harder to find.
    pub is_essential: bool,
    /// Whether a path under the folder is part of the index.
    is_output: fn(&str) -> bool,
}

pub const INDEXES: [SharedIndex; 7] = [
    SharedIndex {
        name: "gsettings-index",
        folder: "share/glib-2.0/schemas",
        tool: "glib-compile-schemas",
        script: "glib-compile-schemas .",
        is_essential: true,
        is_output: |path| file_name(path) == "gschemas.compiled",
    },
    SharedIndex {
        name: "mime-index",
        folder: "share/mime",
        tool: "update-mime-database",
        script: "update-mime-database .",
        is_essential: true,
        is_output: |path| !is_under(path, "share/mime/packages"),
    },
    SharedIndex {
        name: "info-index",
        folder: "share/info",
        tool: "install-info",
        script: r#"for page in *.info *.info.gz; do [ ! -f "$page" ] || install-info "./$page" dir || :; done; rm -f dir.old"#,
        is_essential: false,
        is_output: |path| ["dir", "dir.gz", "dir.old"].contains(&file_name(path)),
    },
    SharedIndex {
        name: "icon-index",
        folder: "share/icons",
        tool: "gtk-update-icon-cache",
        script: r#"for theme in */; do gtk-update-icon-cache --quiet --ignore-theme-index "./$theme" || :; done"#,
        is_essential: false,
        is_output: |path| file_name(path) == "icon-theme.cache",
    },
    SharedIndex {
        name: "desktop-index",
        folder: "share/applications",
        tool: "update-desktop-database",
        script: "update-desktop-database .",
        is_essential: false,
        is_output: |path| file_name(path) == "mimeinfo.cache",
    },
    SharedIndex {
        name: "gio-index",
        folder: "lib/gio/modules",
        tool: "gio-querymodules",
        script: "gio-querymodules .",
        is_essential: false,
        is_output: |path| file_name(path) == "giomodule.cache",
    },
    SharedIndex {
        name: "font-index",
        folder: "share/fonts",
        tool: "mkfontdir",
        script: "find . -type d -exec mkfontscale {} + -exec mkfontdir {} +",
        is_essential: false,
        is_output: |path| ["fonts.dir", "fonts.scale"].contains(&file_name(path)),
    },
];

impl SharedIndex {
    pub fn covers(&self, path: &str) -> bool {
        is_under(parent(path), self.folder)
    }

    pub fn has_output(&self, path: &str) -> bool {
        self.covers(path) && (self.is_output)(path)
    }
}

/// Whether a package's own copy would collide with any other's, and so stays out of the view.
pub fn is_shared_index(path: &str) -> bool {
    let is_log =
        path.starts_with("lib") && ["perllocal.pod", "charset.alias"].contains(&file_name(path));
    is_log || INDEXES.iter().any(|index| index.has_output(path))
}
