//! The code generated from the WIT package.
#![allow(clippy::undocumented_unsafe_blocks, missing_docs)]

pub mod skeleton {
    wit_bindgen::generate!({
        path: "wit",
        world: "skeleton",
        pub_export_macro: true,
        export_macro_name: "export_skeleton_world",
        additional_derives: [PartialEq, Eq],
    });
}

pub mod layer {
    wit_bindgen::generate!({
        path: "wit",
        world: "layer",
        pub_export_macro: true,
        export_macro_name: "export_layer_world",
        additional_derives: [PartialEq, Eq],
        with: {
            "sinew:plugin/types@1.1.0": super::skeleton::sinew::plugin::types,
            "sinew:plugin/diagnostics@1.1.0": super::skeleton::sinew::plugin::diagnostics,
            "sinew:plugin/files@1.1.0": super::skeleton::sinew::plugin::files,
            "sinew:plugin/process@1.1.0": super::skeleton::sinew::plugin::process,
        },
    });
}

pub mod diagnoser {
    wit_bindgen::generate!({
        path: "wit",
        world: "diagnoser",
        pub_export_macro: true,
        export_macro_name: "export_diagnoser_world",
        additional_derives: [PartialEq, Eq],
        with: {
            "sinew:plugin/types@1.1.0": super::skeleton::sinew::plugin::types,
            "sinew:plugin/diagnostics@1.1.0": super::skeleton::sinew::plugin::diagnostics,
            "sinew:plugin/files@1.1.0": super::skeleton::sinew::plugin::files,
        },
    });
}

#[allow(
    clippy::too_many_arguments,
    reason = "the generated exports take a record field by field"
)]
pub mod source {
    wit_bindgen::generate!({
        path: "wit",
        world: "source",
        pub_export_macro: true,
        export_macro_name: "export_source_world",
        additional_derives: [PartialEq, Eq],
        with: {
            "sinew:plugin/types@1.1.0": super::skeleton::sinew::plugin::types,
            "sinew:plugin/diagnostics@1.1.0": super::skeleton::sinew::plugin::diagnostics,
            "sinew:plugin/files@1.1.0": super::skeleton::sinew::plugin::files,
            "sinew:plugin/planning@1.1.0": super::layer::sinew::plugin::planning,
        },
    });
}
