//! The statements that programs are made of, by topic.
//!
//! Each register keeps one type and is written at the start, so any jump is well typed:
//!
//! | register | type | | register | type |
//! |---|---|---|---|---|
//! | v0, v1, v2, v14, v15 | `int` | | v8 | any, within one statement |
//! | v3 and v4 | `long` | | v9 | `String` |
//! | v5, v13 | `int[]` | | v10 | `Object` |
//! | v6, v12 | `Box` | | v11 | the program's kind of container |
//! | v7 | `Throwable` | | | |
//!
//! In a template, ` | ` ends a line, ` || ` starts the payload, `%(a,b)` is one of the choices, and a leading `!`
//! says that it may throw. `Generator::hole` gives the meaning of each `$` and letter.

pub type Topic = &'static [&'static str];

pub const ASSIGNMENTS: Topic = &[
    "const/4 $i, $k",
    "const/4 $i, $k",
    "move $i, $i",
    "move $i, $i",
    "add-int $i, $i, $i",
    "add-int/lit8 $I, $I, 1",
];

pub const JUMPS: Topic = &[
    "if-$qz $i, $t",
    "if-$qz $i, $t",
    "if-$qz $i, $t",
    "if-$q $i, $i, $t",
    "if-$q $i, $i, $t",
    "if-%(eq,ne)z %($a,$b), $t",
    "packed-switch $i, $l || $l | .packed-switch 0 | $t | $t | .end packed-switch",
    "sparse-switch $i, $l || $l | .sparse-switch | -1 -> $t | 2 -> $t | .end sparse-switch",
    "goto/32 $t",
    "if-$qz $i, $t | goto/32 $t",
    "if-$qz $i, $n | $R",
];

const NUMBERS: Topic = &[
    "int-to-long v3, $i",
    "shl-long v3, v3, $i",
    "long-to-int $i, v3",
    "!rem-long v3, v3, v3",
    "!div-int $i, $i, $i",
    "!div-int v8, $p, $i",
];

const ARRAYS: Topic = &[
    "move-object $a, $a",
    "if-$qz $i, $n | const/4 $a, 0",
    "!new-array $a, $i, [I",
    "const/4 v8, %(1,3) | new-array $a, v8, [I",
    "filled-new-array {$i, $i}, [I | move-result-object $a",
    "!array-length $i, $a",
    "!fill-array-data $a, $l || $l | .array-data 4 | 1 | 2 | .end array-data",
    "!a$g $i, $a, $i",
    "!const/4 v8, %(0,1) | a$g $i, $a, v8",
    "!const/4 v8, %(0,1) | aput $i, $a, v8",
    "!const/4 v8, 0 | aput $p, $a, v8",
];

const OBJECTS: Topic = &[
    "move-object $b, $b",
    "if-$qz $i, $n | const/4 $b, 0",
    "!$N | move-object $b, v8",
    "instance-of $i, $b, $c",
    "!check-cast $b, $c",
    "!i$g $i, $b, LBox;->$f:I",
    "!iput $i, $b, LBox;->$f:I",
    "!iput $i, $B, LBox;->a:I | iget $i, $B, LBox;->a:I",
    "!i$g-object $b, $b, LBox;->next:LBox;",
    "!i$g-object $a, $b, LBox;->list:[I",
];

const STATICS: Topic = &[
    "!s$g $i, LMain;->$f:I",
    "!s$g $i, LMain;->$f:I",
    "!sput $i, LMain;->a:I | sget $i, LMain;->a:I",
    "!s$g-object $b, LMain;->box:LBox;",
    "!s$g-object $a, LMain;->list:[I",
];

const THROWS: Topic =
    &["!$X | move-object v7, v8", "!if-$qz $i, $n | throw v7", "!if-$qz $i, $n | $X | throw v8"];

pub const CALLS: Topic = &["!$F"];

pub const DISPATCH: Topic = &[
    "!invoke-virtual {$b, $a, $i, $i}, LBox;->m([III)I | move-result $i",
    "!invoke-virtual {$b, $a, $p, $p}, LBox;->m([III)I | move-result $p",
    "!if-$qz $i, $l | $N | move-object $B, v8 | $l | invoke-virtual {$B, $a, $p, $p}, LBox;->m([III)I | move-result $p",
];

pub const ENDS: Topic =
    &["!invoke-static {}, LMain;->secret$d()I | move-result $i", "!invoke-static {$p}, LMain;->send$d(I)V"];

/// Stores that may replace each other.
const UPDATES: Topic = &[
    "!sput $i, LMain;->a:I | $F | sget $p, LMain;->a:I",
    "!sput $i, LMain;->a:I | if-$qz $i, $n | sput $p, LMain;->a:I",
    "!iput $i, $b, LBox;->a:I | iput $p, $b, LBox;->a:I",
    "!iput $i, $B, LBox;->a:I | $F | iput $p, $b, LBox;->a:I | iget $p, $B, LBox;->a:I",
    "!const/4 v8, 0 | aput $i, $a, v8 | aput $p, $a, %(v8,v8,$p)",
    "!sget-object $b, LMain;->box:LBox; | $N | sput-object v8, LMain;->box:LBox; | move-object $b, v8",
    "!sput $p, LMain;->a:I",
];

/// What the dense oracle has rules for.
pub const CORE: [Topic; 10] =
    [ASSIGNMENTS, NUMBERS, ARRAYS, OBJECTS, STATICS, UPDATES, THROWS, CALLS, DISPATCH, ENDS];

/// Branches that constants decide, at the edges of arithmetic.
const CONSTANTS: Topic = &[
    "const $i, $K",
    "const v8, $K | const $I, $K | %(add,sub,mul,and,or,xor,shl,shr,ushr)-int v8, v8, $I | if-$qz v8, $t",
    "!const v8, $K | %(div,rem,rsub,shl,ushr)-int/lit8 v8, v8, %(-1,0,1,33) | if-$q v8, $i, $t",
    "const v8, $K | %(int-to-byte,int-to-char,int-to-short,neg-int,not-int) $I, v8 | if-$qz $I, $t",
    "const-wide v3, $W | %(shl,shr,ushr)-long v3, v3, v1 | long-to-int $I, v3 | if-$qz $I, $t",
    "const-wide v3, $W | cmp-long $i, v3, v3",
    "!const-wide v3, $W | div-long v3, v3, v3",
    "int-to-float v8, $i | div-float v8, v8, v8 | cmp%(l,g)-float $i, v8, v8",
    "int-to-double v3, $i | div-double v3, v3, v3 | double-to-long v3, v3",
    "const/4 $I, %(0,1) | if-$qz $i, $n | const/4 $I, %(0,1)",
    "%(mul,and,or)-int/lit8 $i, $i, %(0,-1,1)",
    "%(sub,xor)-int $i, $J, $J",
];

/// Tests that rule an exception out, and tests that nearly do.
const CHECKS: Topic = &[
    "!if-%(lt,lt,le,eq,$q)z $I, $n | array-length v8, $A | if-%(ge,ge,gt,$q) $I, v8, $n | a$g $i, %($A,$A,$a), $I",
    "!array-length v8, $A | if-%(le,le,lt) v8, $I, $n | a$g $i, $A, $I",
    "!if-ltz $I, $n | const/4 v8, %(2,3) | new-array $A, v8, [I | const/4 v8, %(2,3) | if-ge $I, v8, $n | a$g $i, $A, $I",
    "!const/4 v8, %(0,0,-1) | $l | array-length $I, $A | if-%(ge,ge,gt) v8, $I, $n | a$g $i, $A, v8 | add-int/lit8 v8, v8, %(1,1,-1) | goto $l",
    "const/4 v8, 0 | $l | if-ge v8, $I, $n | add-int/lit8 $i, $i, 1 | add-int/lit8 v8, v8, 1 | and-int/lit8 $I, $I, 3 | goto $l",
    "!if-%(eq,eq,ne)z $B, $n | i$g $i, %($B,$B,$b), LBox;->a:I",
    "!if-%(eq,eq,ne)z $A, $n | array-length $i, %($A,$A,$a)",
    "!if-$qz $I, $n | %(div,rem)-int $i, $p, %($I,$I,$i)",
    "!if-$qz $I, $n | new-array $a, $I, [I",
    "!instance-of v8, $B, $C | if-%(eq,eq,ne)z v8, $n | check-cast %($B,$B,$b), %($C,$C,$c)",
    "!iget-object v8, $b, LBox;->list:[I | if-$qz $i, $n | array-length v8, v8",
    "!sget-object v8, LMain;->box:LBox; | if-$qz $i, $n | iget v8, v8, LBox;->a:I",
    "!move-object v8, $b | monitor-enter v8 | monitor-exit v8",
];

const INITIALIZERS: Topic = &[
    "!s$g $i, $z->x:I",
    "!sget v8, $z->x:I",
    "!if-$qz $i, $n | sget v8, $z->x:I",
    "!s$g-object $a, $z->table:[I",
    "!sget-object v8, $z->table:[I | array-length $p, v8",
    "!invoke-static {$i, $i}, $z->get(II)I | move-result $i",
];

/// What an initializer that keeps to its own class is made of.
pub const OWN_STATE: Topic = &[
    "sput $p, $Z->x:I",
    "sput-object v5, $Z->table:[I",
    "sget v0, $z->x:I",
    "sget-object v5, $z->table:[I",
    "const/4 v8, 0 | a$g v0, v5, v8",
    "add-int/lit8 v0, v0, 1",
];

/// What constructors start with.
pub const CONSTRUCTION: Topic = &[
    "iput-object v5, v12, LBox;->list:[I",
    "iput-object v12, v12, LBox;->next:LBox;",
    "iput %(v14,v15), v12, LBox;->a:I",
];

pub const ANY_OBJECT: Topic = &[
    "move-object v10, %($a,$b,$b,v7,v9,v11)",
    "!check-cast v10, LBox; | move-object $b, v10",
    "!check-cast v10, [I | move-object $a, v10",
    "instance-of $i, v10, %($c,[I,LShape;,$S,LFirst;)",
    "if-%(eq,ne) v10, %($a,$b,v7,v9), $t",
    "if-%(eq,ne) $b, $b, $t",
    "!s$g-object v10, LMain;->any:$O",
    "!invoke-interface {%(v10,$b), $a, $i, $i}, LShape;->m([III)I | move-result $i",
    "!invoke-virtual {v10}, $O->hashCode()I | move-result $i",
    "!invoke-virtual {v10, %($b,v9)}, $O->equals($O)Z | move-result $i",
    "!invoke-static {%(v10,$a,$b,v7,v9,v11)}, LMain;->show($O)V",
];

const STRINGS: Topic = &[
    "const-string v9, \"%(a,ab,1)\"",
    "!invoke-static {$i}, $S->valueOf(I)$S | move-result-object v9",
    "!invoke-static {$b}, $S->valueOf($O)$S | move-result-object v9",
    "!invoke-virtual {v9, v9}, $S->concat($S)$S | move-result-object v9",
    "!invoke-virtual {v9}, $S->%(length,hashCode)()I | move-result $i",
    "!invoke-virtual {v9, $i}, $S->charAt(I)C | move-result $i",
    "!invoke-virtual {v9, $i}, $S->substring(I)$S | move-result-object v9",
    "!invoke-virtual {v9}, $S->intern()$S | move-result-object v8 | if-%(eq,ne) v8, v9, $t",
    "!invoke-static {v9}, Ljava/lang/Integer;->parseInt($S)I | move-result $i",
    "!new-instance v8, Ljava/lang/RuntimeException; | invoke-direct {v8, v9}, Ljava/lang/RuntimeException;-><init>($S)V | move-object v7, v8",
    "!invoke-virtual {v7}, Ljava/lang/Throwable;->%(getMessage,toString)()$S | move-result-object v9",
    "!invoke-virtual {v7}, Ljava/lang/Throwable;->getCause()Ljava/lang/Throwable; | move-result-object v10",
];

const LIBRARY: Topic = &[
    "!invoke-static {$i, $i}, Ljava/lang/Math;->%(min,max,floorDiv,addExact)(II)I | move-result $i",
    "!invoke-static {$i}, Ljava/lang/Integer;->valueOf(I)Ljava/lang/Integer; | move-result-object v10",
    "!check-cast v10, Ljava/lang/Integer; | invoke-virtual {v10}, Ljava/lang/Integer;->intValue()I | move-result $i",
    "!const/4 v8, 0 | invoke-static {$a, v8, $a, %(v8,$i), $i}, Ljava/lang/System;->arraycopy($OI$OII)V",
    "!invoke-static {$a, $i}, Ljava/util/Arrays;->fill([II)V",
    "!invoke-static {$a, $i}, Ljava/util/Arrays;->copyOf([II)[I | move-result-object $a",
    "!invoke-virtual {$a}, [I->clone()$O | move-result-object v8 | check-cast v8, [I | move-object $a, v8",
    "!invoke-static {$b}, Ljava/util/Objects;->requireNonNull($O)$O | move-result-object v10",
    "!invoke-virtual {$b}, $O->getClass()Ljava/lang/Class; | move-result-object v10",
];

/// Sources and sinks that are fields, or not the program's.
const OTHER_ENDS: Topic = &[
    "!sget $i, LMain;->input:I",
    "!sput $p, LMain;->output:I",
    "!invoke-static {}, LEnv;->read()I | move-result $i",
    "!invoke-static {$p}, LEnv;->write(I)V",
];

/// The rest of what the interpreter runs.
pub const FULL: [Topic; 7] = [CONSTANTS, CHECKS, INITIALIZERS, ANY_OBJECT, STRINGS, LIBRARY, OTHER_ENDS];

/// A kind of container: its type, how one is made in v8, and what is done with it.
pub const CONTAINERS: [(&str, &str, Topic); 4] = [
    (
        "Ljava/lang/StringBuilder;",
        "new-instance v8, $T | invoke-direct {v8}, $T-><init>()V",
        &[
            "!invoke-virtual {v11, $i}, $T->append(I)$T",
            "!invoke-virtual {v11, %($b,v9)}, $T->append($O)$T | move-result-object v11",
            "!invoke-virtual {v11, $i}, $T->setLength(I)V",
            "!invoke-virtual {v11}, $T->length()I | move-result $i",
            "!invoke-virtual {v11}, $T->toString()$S | move-result-object v9",
        ],
    ),
    (
        "Ljava/util/ArrayList;",
        "new-instance v8, $T | invoke-direct {v8}, $T-><init>()V",
        &[
            "!invoke-virtual {v11, %($b,$b,$a,v10)}, $T->add($O)Z",
            "!invoke-virtual {v11, $i, $b}, $T->set(I$O)$O | move-result-object v10",
            "!invoke-virtual {v11, $i}, $T->%(get,remove)(I)$O | move-result-object v10",
            "!const/4 v8, 0 | invoke-virtual {v11, v8}, $T->get(I)$O | move-result-object v8 | check-cast v8, LBox; | move-object $b, v8",
            "!invoke-virtual {v11}, $T->size()I | move-result $i",
            "!invoke-virtual {v11}, $T->clear()V",
        ],
    ),
    (
        "[Ljava/lang/Object;",
        "const/4 v8, 2 | new-array v8, v8, [%($O,LBox;,$c)",
        &[
            "!aput-object %($b,$b,$a,v10), v11, $i",
            "!const/4 v8, %(0,1) | aput-object %($b,$b,$a,v10), v11, v8",
            "!aget-object v10, v11, $i",
            "!const/4 v8, %(0,1) | aget-object v8, v11, v8 | check-cast v8, LBox; | move-object $b, v8",
        ],
    ),
    (
        "[[I",
        "filled-new-array {v5, v13}, [[I | move-result-object v8",
        &["!a$g-object $a, v11, $i", "!const/4 v8, %(0,1) | a$g-object $a, v11, v8"],
    ),
];

/// For every kind of container.
pub const CONTAINING: Topic = &["!$M | move-object v11, v8", "!s$g-object v11, LMain;->bag:$T"];

/// Loads that show what was stored under a branch that has since ended, each with the text that makes it of use.
pub const LOADS: [(&str, &str); 8] = [
    ("v5", "const/4 v8, %(0,0,1) | aget $V, v5, v8"),
    ("v13", "const/4 v8, %(0,0,1) | aget $V, v13, v8"),
    ("v5", "array-length $V, v5"),
    ("v13", "array-length $V, v13"),
    ("v6", "iget $V, v6, LBox;->a:I"),
    ("v12", "iget $V, v12, LBox;->a:I"),
    ("LMain;->a:I", "sget $V, LMain;->a:I"),
    ("v3", "long-to-int $V, v3"),
];

/// The same, for the full dialect.
pub const MORE_LOADS: [(&str, &str); 10] = [
    ("LLazy", "sget $V, $z->x:I"),
    ("LLazy", "sget $V, LMain;->a:I"),
    ("LMain;->f", "sget $V, LMain;->a:I"),
    (
        "v7",
        "instance-of $V, v7, %(LFirst;,Ljava/lang/ExceptionInInitializerError;,Ljava/lang/NullPointerException;)",
    ),
    ("->next", "iget-object v8, $b, LBox;->next:LBox; | iget $V, v8, LBox;->a:I"),
    ("LMain;->box", "sget-object v8, LMain;->box:LBox; | iget $V, v8, LBox;->a:I"),
    ("LMain;->list", "sget-object v8, LMain;->list:[I | const/4 v1, 0 | aget $V, v8, v1"),
    ("v9", "invoke-virtual {v9}, $S->hashCode()I | move-result $V"),
    ("v10", "invoke-static {v10}, LMain;->show($O)V | const/4 $V, 0"),
    ("v11", "invoke-static {v11}, LMain;->show($O)V | const/4 $V, 0"),
];

/// What a handler may do first.
pub const HANDLING: Topic =
    &["move $p, $i", "move $p, v2", "const/4 $p, $k", "const/4 $p, 3", "sput $p, LMain;->a:I"];
