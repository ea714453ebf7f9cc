//! What a manifest asks for, and what it keeps from other apps.

use std::collections::BTreeSet;

use super::Resources;
use super::plan::Plan;
use super::xml::{Element, Value, attribute};
use crate::program::Manifest;

/// The oldest API level of which the platform's classes are known.
const OLDEST_LEVEL: u32 = 21;

/// Android gives the second permission with the first, to an app that targets a level below the third. With no
/// first, it gives it to all such apps.
const IMPLIED: [(Option<&str>, &str, u32); 6] = [
    (None, "READ_PHONE_STATE", 4),
    (None, "WRITE_EXTERNAL_STORAGE", 4),
    (Some("WRITE_EXTERNAL_STORAGE"), "READ_EXTERNAL_STORAGE", u32::MAX),
    (Some("READ_CONTACTS"), "READ_CALL_LOG", 16),
    (Some("WRITE_CONTACTS"), "WRITE_CALL_LOG", 16),
    (Some("BLUETOOTH"), "BLUETOOTH_CONNECT", 31),
];

impl Resources {
    fn elements(&self) -> impl Iterator<Item = &Element> {
        self.manifests.iter().flat_map(|manifest| &manifest.elements)
    }

    /// What the elements whose tag starts so give the attribute, with all that it refers to.
    fn values(&self, tag: &str, attribute: u32) -> Vec<&Value> {
        let elements = self.elements().filter(|element| element.tag.starts_with(tag));
        self.table.resolve(elements.flat_map(|element| element.values(attribute)))
    }

    fn texts(&self, tag: &str, attribute: u32) -> impl Iterator<Item = String> {
        self.values(tag, attribute).into_iter().filter_map(Value::text).map(|text| text.to_string())
    }

    fn level(&self, attribute: u32) -> Option<u32> {
        let number = |value: &Value| if let Value::Number(level) = *value { Some(level) } else { None };
        self.values("uses-sdk", attribute).into_iter().filter_map(number).min()
    }

    /// The API level of the oldest device that may run the app.
    pub fn oldest_level(&self) -> u32 {
        self.level(attribute::MIN_SDK_VERSION).unwrap_or(0).max(OLDEST_LEVEL)
    }

    pub fn has_isolated_splits(&self) -> bool {
        self.values("manifest", attribute::ISOLATED_SPLITS).iter().any(|value| **value != Value::Number(0))
    }

    pub(super) fn manifest(&self, plan: &Plan, has_base: bool) -> Manifest {
        let mut permissions: BTreeSet<String> = self.texts("uses-permission", attribute::NAME).collect();
        // apktool moves the levels out of the manifest, so one that has none may target any.
        let target = self.level(attribute::TARGET_SDK_VERSION).or(self.level(attribute::MIN_SDK_VERSION));
        let full = |name: &str| format!("android.permission.{name}");
        for (cause, implied, below) in IMPLIED {
            let is_old = target.map_or(cause.is_some(), |target| target < below);
            if is_old && cause.is_none_or(|cause| permissions.contains(&full(cause))) {
                permissions.insert(full(implied));
            }
        }
        let named =
            [("action", attribute::NAME), ("data", attribute::MIME_TYPE), ("", attribute::PERMISSION)];
        let names: BTreeSet<String> = named.into_iter().flat_map(|(tag, id)| self.texts(tag, id)).collect();
        let private = plan.declared.iter().filter(|(_, is_exported)| !**is_exported);
        Manifest {
            permissions: permissions.into_iter().collect(),
            holds_no_others: has_base && self.values("manifest", attribute::SHARED_USER_ID).is_empty(),
            names: names.into_iter().collect(),
            authorities: plan.authorities.iter().cloned().collect(),
            private: BTreeSet::from_iter(private.map(|(name, _)| super::classes::descriptor(name)))
                .into_iter()
                .collect(),
        }
    }
}
