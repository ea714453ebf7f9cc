//! An XML resource, in one form whether it was binary, protobuf or text.

use std::sync::Arc;

/// Shared, since a small file can name one long string many times.
pub type Text = Arc<str>;

/// The resource ids of the platform's attributes. Android goes by these, whatever the attribute is called.
pub mod attribute {
    pub const NAME: u32 = 0x0101_0003;
    pub const PERMISSION: u32 = 0x0101_0006;
    pub const SHARED_USER_ID: u32 = 0x0101_000b;
    pub const ENABLED: u32 = 0x0101_000e;
    pub const EXPORTED: u32 = 0x0101_0010;
    pub const AUTHORITIES: u32 = 0x0101_0018;
    pub const GRANT_URI_PERMISSIONS: u32 = 0x0101_001b;
    pub const MIME_TYPE: u32 = 0x0101_0026;
    pub const ID: u32 = 0x0101_00d0;
    pub const LAYOUT: u32 = 0x0101_00f2;
    pub const INFLATED_ID: u32 = 0x0101_00f3;
    pub const PASSWORD: u32 = 0x0101_015c;
    pub const KEY: u32 = 0x0101_01e8;
    pub const TARGET_ACTIVITY: u32 = 0x0101_0202;
    pub const MIN_SDK_VERSION: u32 = 0x0101_020c;
    pub const INPUT_TYPE: u32 = 0x0101_0220;
    pub const ON_CLICK: u32 = 0x0101_026f;
    pub const TARGET_SDK_VERSION: u32 = 0x0101_0270;
    pub const BACKUP_AGENT: u32 = 0x0101_027f;
    pub const FRAGMENT: u32 = 0x0101_02e3;
    pub const ACTION_VIEW_CLASS: u32 = 0x0101_02fc;
    pub const ACTION_PROVIDER_CLASS: u32 = 0x0101_0389;
    pub const ISOLATED_SPLITS: u32 = 0x0101_054b;
    pub const APP_COMPONENT_FACTORY: u32 = 0x0101_057a;
    pub const ZYGOTE_PRELOAD_NAME: u32 = 0x0101_059d;
}

/// The value of an attribute or of a resource.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Text(Text),
    /// An integer, flags or a boolean.
    Number(u32),
    /// `@type/name`.
    Reference(u32),
    /// `?name`: whatever the theme gives that attribute.
    Themed(u32),
    Other,
}

#[derive(Clone, Debug)]
pub struct Attribute {
    /// Its resource id, or 0.
    pub id: u32,
    /// Its name, if it has no namespace. Android finds only these by name: `package`, `class`, `style`.
    pub name: Option<Text>,
    pub value: Value,
}

/// A document is its elements in order.
#[derive(Clone, Debug)]
pub struct Element {
    pub tag: Text,
    pub attributes: Vec<Attribute>,
    /// How many elements it is inside.
    pub depth: usize,
}

/// The elements inside the one at `index`.
pub fn inside(elements: &[Element], index: usize) -> &[Element] {
    let rest = &elements[index + 1..];
    &rest[..rest.iter().take_while(|element| element.depth > elements[index].depth).count()]
}

impl Element {
    /// Every value given to the attribute: a crafted file may give several.
    pub fn values(&self, id: u32) -> impl Iterator<Item = &Value> {
        self.attributes.iter().filter(move |attribute| attribute.id == id).map(|attribute| &attribute.value)
    }

    pub fn named<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Value> {
        let named = self.attributes.iter().filter(move |attribute| attribute.name.as_deref() == Some(name));
        named.map(|attribute| &attribute.value)
    }

    /// Whether this is the root of the manifest of a split APK.
    pub fn is_split(&self) -> bool {
        self.named("split").filter_map(Value::text).any(|name| !name.is_empty())
    }

    pub fn all_values(&self) -> impl Iterator<Item = &Value> {
        self.attributes.iter().map(|attribute| &attribute.value)
    }
}

impl Value {
    pub fn text(&self) -> Option<&Text> {
        if let Value::Text(text) = self { Some(text) } else { None }
    }

    pub fn reference(&self) -> Option<u32> {
        if let Value::Reference(id) = *self { Some(id) } else { None }
    }
}
