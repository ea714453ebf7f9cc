//! What is known of the classes of Java and Android, which a program names but does not contain.

use std::sync::LazyLock;

use hashbrown::HashMap;

/// A line a class, sorted. `Generate.java`, beside it, writes it and describes its columns.
pub const JAVA: &str = include_str!("../../policies/platform/java.txt");
/// Likewise, from `android.py`.
pub const ANDROID: &str = include_str!("../../policies/platform/android.txt");
/// The intents in which the system hands private data to an app.
pub const DELIVERIES: &str = include_str!("../../policies/platform/deliveries.txt");

/// How the classes in [`ANDROID`] start.
const ANDROID_PACKAGES: [&str; 5] = ["Landroid/", "Ldalvik/", "Ljava", "Ljunit/", "Lorg/"];

/// Every program has all the throwables, so Java's table is parsed once.
static JAVA_CLASSES: LazyLock<JavaClasses> = LazyLock::new(|| {
    let classes: Vec<PlatformClass> = JAVA.lines().map(PlatformClass::parse).collect();
    JavaClasses {
        by_descriptor: classes.iter().map(|&class| (class.descriptor, class)).collect(),
        throwables: classes.into_iter().filter(PlatformClass::is_throwable).collect(),
    }
});

struct JavaClasses {
    by_descriptor: HashMap<&'static str, PlatformClass>,
    throwables: Vec<PlatformClass>,
}

/// Android's classes, in order. A search of the text would scan a long line at each step.
static ANDROID_CLASSES: LazyLock<Vec<PlatformClass>> =
    LazyLock::new(|| ANDROID.lines().map(PlatformClass::parse).collect());

/// A public class or interface of Java or Android.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PlatformClass {
    pub descriptor: &'static str,
    flags: &'static str,
    superclass: &'static str,
    interfaces: &'static str,
    overridable: &'static str,
    fixed: &'static str,
}

impl PlatformClass {
    pub fn find(descriptor: &str) -> Option<Self> {
        let java = JAVA_CLASSES.by_descriptor.get(descriptor).copied();
        java.or_else(|| {
            // A program for the JVM need not pay for the table.
            ANDROID_PACKAGES.iter().any(|package| descriptor.starts_with(package)).then_some(())?;
            let index = ANDROID_CLASSES.binary_search_by_key(&descriptor, |class| class.descriptor).ok()?;
            Some(ANDROID_CLASSES[index])
        })
    }

    /// The exceptions and errors of the Java library, in order.
    pub fn throwables() -> &'static [Self] {
        &JAVA_CLASSES.throwables
    }

    fn parse(line: &'static str) -> Self {
        let mut columns = line.trim_end().splitn(6, ' ');
        let [descriptor, flags, superclass, interfaces, overridable, fixed] =
            std::array::from_fn(|_| columns.next().filter(|&column| column != "-").unwrap_or_default());
        Self { descriptor, flags, superclass, interfaces, overridable, fixed }
    }

    pub fn is_final(&self) -> bool {
        self.flags.contains('f')
    }

    /// The API level from which every device has the class. It is above all levels if later devices lack it.
    pub fn level(&self) -> u32 {
        self.flags.trim_start_matches(char::is_alphabetic).parse().unwrap_or(0)
    }

    pub fn is_interface(&self) -> bool {
        self.flags.contains('i')
    }

    fn is_throwable(&self) -> bool {
        self.flags.contains('t')
    }

    /// None for `Object` and for interfaces.
    pub fn superclass(&self) -> Option<&'static str> {
        items(self.superclass).next()
    }

    pub fn interfaces(&self) -> impl Iterator<Item = &'static str> + use<> {
        items(self.interfaces)
    }

    /// Whether it declares a method of this name that a subclass can override. Later versions of
    /// Android's classes will have more callbacks, which it names like `onEvent`.
    pub fn lets_override(&self, name: &str) -> bool {
        let is_callback = name.strip_prefix("on").is_some_and(|event| event.starts_with(char::is_uppercase));
        is_callback && !self.is_interface() && self.descriptor.starts_with("Landroid/")
            // Looking for the name anywhere is much quicker, and seldom finds it.
            || self.overridable.contains(name) && items(self.overridable).any(|method| method == name)
    }

    /// Whether it declares a method of this name that a subclass inherits. Java's static ones are not listed.
    pub fn hands_down(&self, name: &str) -> bool {
        let has = |column: &'static str| column.contains(name) && items(column).any(|method| method == name);
        has(self.overridable) || has(self.fixed)
    }

    /// Whether one of its ancestors declares a method of this name.
    pub fn inherits(&self, name: &str) -> bool {
        let mut parents = self.superclass().into_iter().chain(self.interfaces()).filter_map(Self::find);
        parents.any(|parent| parent.hands_down(name) || parent.inherits(name))
    }
}

fn items(column: &'static str) -> impl Iterator<Item = &'static str> {
    column.split_terminator(',')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_class_and_every_parent_is_found() {
        assert!(JAVA.is_ascii() && ANDROID.is_ascii());
        for class in JAVA.lines().chain(ANDROID.lines()).map(PlatformClass::parse) {
            for descriptor in class.interfaces().chain(class.superclass()).chain([class.descriptor]) {
                assert_eq!(PlatformClass::find(descriptor).map(|found| found.descriptor), Some(descriptor));
            }
        }
    }

    #[test]
    fn other_names_are_not_found() {
        for descriptor in ["", "I", "Ljava", "Ljava/lang/Strin", "Ljava/lang/Strinh;", "Ljavax/zzz/é;"] {
            assert!(PlatformClass::find(descriptor).is_none(), "{descriptor}");
        }
    }

    #[test]
    fn android_classes_may_gain_callbacks() {
        let activity = PlatformClass::find("Landroid/app/Activity;").unwrap();
        assert!(activity.lets_override("finish") && activity.lets_override("onNotInventedYet"));
        assert!(!activity.lets_override("once"));
    }

    #[test]
    fn final_methods_are_inherited_but_not_overridden() {
        let object = PlatformClass::find("Ljava/lang/Object;").unwrap();
        assert!(object.lets_override("toString") && object.hands_down("toString"));
        assert!(!object.lets_override("getClass") && object.hands_down("getClass"));
        assert!(!object.hands_down("run"));
    }
}
