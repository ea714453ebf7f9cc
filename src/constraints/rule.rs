//! The names of the typing rules, and the channel of each.

/// How a secret travels. Each channel includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Channel {
    /// Values are copied or computed from it.
    Data,
    /// It decides a jump, or the target of a call.
    Branch,
    /// It decides whether an exception is thrown.
    Exception,
}

impl Channel {
    pub fn name(self) -> &'static str {
        match self {
            Channel::Data => "data",
            Channel::Branch => "branch",
            Channel::Exception => "exception",
        }
    }
}

macro_rules! rules {
    ($($(#[$doc:meta])* $rule:ident = $name:literal,)* ; $($jvm:ident = $jvm_name:literal,)*) => {
        /// The rule that asks for a constraint. `docs/typing.md` states each under the same name.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Rule {
            $($(#[$doc])* $rule,)*
            $($jvm,)*
        }

        impl Rule {
            /// Those for DEX.
            #[cfg(test)]
            pub const ALL: &[Rule] = &[$(Rule::$rule,)*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Rule::$rule => $name,)*
                    $(Rule::$jvm => $jvm_name,)*
                }
            }
        }
    };
}

rules! {
    Const = "const",
    Move = "move",
    MoveResult = "move-result",
    MoveException = "move-exception",
    Unop = "unop",
    Binop = "binop",
    InstanceOf = "instance-of",
    New = "new",
    NewArray = "new-array",
    FilledNewArray = "filled-new-array",
    FillArrayData = "fill-array-data",
    ArrayLength = "array-length",
    Aget = "aget",
    Aput = "aput",
    Iget = "iget",
    Iput = "iput",
    Sget = "sget",
    Sput = "sput",
    If = "if",
    Switch = "switch",
    /// What guards a branch also guards its regions.
    Region = "region",
    /// `rt ⊑ RT(j)`, where paths meet.
    Join = "join",
    Return = "return",
    Throw = "throw",
    /// What decides whether an instruction throws.
    Exception = "exception",
    /// Arguments, and the context of the call.
    Invoke = "invoke",
    /// What comes back from a call: its result or its exception.
    InvokeResult = "invoke-result",
    Dispatch = "dispatch",
    /// Any flow from a reference whose level says only which object it is.
    Select = "select",
    Initializer = "initializer",
    Library = "library",
    Callback = "callback",
    /// From a part of an object to a larger part, or the reverse for a write.
    Heap = "heap",
    Signature = "signature",
    Source = "source",
    Sink = "sink",
    Declassify = "declassify",
    ;
    // Only the JVM has these, which `docs/jvm.md` states.
    Load = "load",
    Store = "store",
    Lift = "lift",
}

impl Rule {
    /// The least channel that has this rule's flows. A rule that only passes `se` on is data, since a
    /// secret needs another channel to get into `se`.
    pub fn channel(self) -> Channel {
        match self {
            Rule::If | Rule::Switch | Rule::Dispatch | Rule::Select | Rule::Callback => Channel::Branch,
            Rule::Exception => Channel::Exception,
            _ => Channel::Data,
        }
    }
}
