//! JVM instructions as text.

use std::sync::LazyLock;

use super::{Bytecode, Instruction, Op};
use crate::program::listing::{SHOWN, braces};
use crate::program::{Point, Program};

/// In order of opcode.
const MNEMONICS: &str = "\
    nop aconst_null iconst_m1 iconst_0 iconst_1 iconst_2 iconst_3 iconst_4 iconst_5 lconst_0 lconst_1 \
    fconst_0 fconst_1 fconst_2 dconst_0 dconst_1 bipush sipush ldc ldc_w ldc2_w iload lload fload dload aload \
    iload_0 iload_1 iload_2 iload_3 lload_0 lload_1 lload_2 lload_3 fload_0 fload_1 fload_2 fload_3 \
    dload_0 dload_1 dload_2 dload_3 aload_0 aload_1 aload_2 aload_3 \
    iaload laload faload daload aaload baload caload saload istore lstore fstore dstore astore \
    istore_0 istore_1 istore_2 istore_3 lstore_0 lstore_1 lstore_2 lstore_3 fstore_0 fstore_1 fstore_2 fstore_3 \
    dstore_0 dstore_1 dstore_2 dstore_3 astore_0 astore_1 astore_2 astore_3 \
    iastore lastore fastore dastore aastore bastore castore sastore \
    pop pop2 dup dup_x1 dup_x2 dup2 dup2_x1 dup2_x2 swap \
    iadd ladd fadd dadd isub lsub fsub dsub imul lmul fmul dmul idiv ldiv fdiv ddiv irem lrem frem drem \
    ineg lneg fneg dneg ishl lshl ishr lshr iushr lushr iand land ior lor ixor lxor iinc \
    i2l i2f i2d l2i l2f l2d f2i f2l f2d d2i d2l d2f i2b i2c i2s lcmp fcmpl fcmpg dcmpl dcmpg \
    ifeq ifne iflt ifge ifgt ifle if_icmpeq if_icmpne if_icmplt if_icmpge if_icmpgt if_icmple if_acmpeq if_acmpne \
    goto jsr ret tableswitch lookupswitch ireturn lreturn freturn dreturn areturn return \
    getstatic putstatic getfield putfield invokevirtual invokespecial invokestatic invokeinterface invokedynamic \
    new newarray anewarray arraylength athrow checkcast instanceof monitorenter monitorexit \
    wide multianewarray ifnull ifnonnull goto_w jsr_w";

impl Instruction {
    /// The mnemonic of each opcode.
    pub fn mnemonics() -> &'static [&'static str] {
        static ALL: LazyLock<Vec<&str>> = LazyLock::new(|| MNEMONICS.split(' ').collect());
        &ALL
    }

    pub fn mnemonic(&self) -> &'static str {
        Self::mnemonics()[usize::from(self.opcode)]
    }
}

impl Program {
    /// A JVM instruction, with offsets for labels and with members spelled as in smali: `ifeq 7`.
    pub fn bytecode_text(&self, code: &Bytecode, point: Point) -> String {
        let symbols = &self.symbols;
        let instruction = &code.instructions[point as usize];
        let name = instruction.mnemonic();
        let offset = |target: Point| code.instructions[target as usize].offset;
        let operands = match instruction.op {
            _ if instruction.implicit && name == "multianewarray" => {
                return self.bytecode_text(code, point - 1);
            }
            _ if instruction.implicit => "(the method's lock)".to_owned(),
            Op::Load(..) | Op::Store(..) if name.contains('_') => return name.to_owned(),
            Op::Push(_) if name.contains("const") => return name.to_owned(),
            Op::Push(literal) => self.constant_text(&literal.into()),
            Op::Load(_, local) | Op::Store(_, local) => local.to_string(),
            Op::Increment(local, by) => format!("{local} {by}"),
            Op::If { target, .. } | Op::Goto(target) => offset(target).to_string(),
            Op::Switch { table, default } => {
                let cases = code.switches[table as usize].iter();
                let cases = braces(cases.map(|&(key, target)| format!("{key} -> {}", offset(target))), SHOWN);
                format!("{cases} default {}", offset(default))
            }
            Op::New(ty) | Op::NewArray(ty) | Op::CheckCast(ty) | Op::InstanceOf(ty) => {
                symbols.descriptor(ty).to_owned()
            }
            Op::Lengths { count, array, .. } => format!("{} {count}", symbols.descriptor(array)),
            Op::GetField(field) | Op::PutField(field) | Op::GetStatic(field) | Op::PutStatic(field) => {
                symbols.field_text(field)
            }
            Op::Invoke(_, method) | Op::InvokePolymorphic(method, _) => symbols.method_text(method),
            Op::InvokeDynamic { name, proto, .. } => {
                format!("{}{}", symbols.string(name), symbols.proto_text(proto))
            }
            _ => return name.to_owned(),
        };
        format!("{name} {operands}")
    }
}
