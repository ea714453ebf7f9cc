//! The least typing: `se`, `RT`, regions, junctions, signatures and field levels.

use crate::report::{MethodTyping, PointTyping};

use crate::tests::fixture::{Fixture, run};

/// Compares each instruction of `run` with the `#=` after it: `se`, then the `RT` of the registers that it
/// names, then each region as `tag [points] -> junction`, with points given by their line.
fn assert_typing(text: &str) {
    let typing = Fixture::new(text).infer(Some("LCase;->run")).methods.remove(0);
    let line_of = |pc: u32| typing.instructions.iter().find(|point| point.pc == pc).unwrap().line.unwrap();
    let describe = |point: &PointTyping, expected: &str| {
        let mut words = vec![point.se.clone().unwrap_or("dead".to_owned())];
        for (name, _) in expected.split(' ').filter_map(|word| word.split_once('=')) {
            let register = name[1..].parse::<usize>().unwrap() + if name.starts_with('p') { 8 } else { 0 };
            words.push(format!("{name}={}", point.rt[register].as_deref().unwrap_or("none")));
        }
        for region in &point.regions {
            let mut lines: Vec<u32> = region.points.iter().map(|&pc| line_of(pc)).collect();
            lines.dedup();
            let tag = region.tag.rsplit('/').next().unwrap();
            let junction = region.junction.map_or("none".to_owned(), |pc| line_of(pc).to_string());
            words.push(format!("| {tag} {lines:?} -> {junction}"));
        }
        words.join(" ")
    };
    let mut compared = 0;
    for (number, line) in (0..).zip(text.lines()) {
        let Some((_, expected)) = line.split("#!").next().unwrap().split_once("#=") else { continue };
        let point = typing.instructions.iter().find(|point| point.line == Some(number)).unwrap();
        assert_eq!(describe(point, expected), expected.trim(), "line {number}: {}", point.instruction);
        compared += 1;
    }
    assert!(compared > 0);
}

/// Each method as `name this; args -heap-> result throws…; output: inputs…`.
fn signatures(text: &str) -> Vec<String> {
    let describe = |typing: &MethodTyping| {
        let short = |class: &str| class.rsplit('/').next().unwrap().to_owned();
        let name = typing.method.split(['>', '(']).nth(1).unwrap();
        let receiver = typing.receiver.as_ref().map_or(String::new(), |level| format!("{level}; "));
        let returns = typing.returns.as_deref().unwrap_or("void");
        let mut text = format!("{name} {receiver}{} -{}-> {returns}", typing.args.join(", "), typing.heap);
        text.extend(typing.throws.iter().map(|(class, level)| format!(" {}={level}", short(class))));
        text.extend(
            typing
                .depends
                .iter()
                .map(|(output, inputs)| format!(" | {}: {}", short(output), inputs.join(" "))),
        );
        text.trim_end().to_owned()
    };
    let methods = Fixture::new(text).infer(None).methods;
    methods.iter().filter(|typing| !typing.method.contains("<init>")).map(describe).collect()
}

/// The paper's local variables 1 and 2 are `p0` and `v0`, and `v1` is its stack.
#[test]
fn example_1_of_the_paper() {
    let text = "
        const v1, 0       #= L v0=none v1=none p0=H p1=L
        move v0, v1       #= L v1=L
        move v1, p0       #= L v0=L v1=L
        if-eqz v1, :join  #= L v1=H | normal [5, 6] -> 8
        const v1, 1       #= H v0=L
        move v0, v1       #= H v0=L v1=H
        :join
        return <<v0|p1>>  #= L v0=H v1=H p1=L #! return branch: if move";
    assert_typing(text);
    run(text);
}

#[test]
fn example_2_of_the_paper() {
    let text = "
        .field f:I  #: <<L|H>>
        new v3, LCase;
        if-eqz p0, :alias        #= L v3=L | normal [4, 5, 7] -> 9
        new v1, LCase;           #= H
        goto :join               #= H v1=H
        :alias
        move-object v1, v3       #= H v1=none v3=L
        :join
        const v5, 1              #= L v1=H v3=L
        iput v5, v1, LCase;->f:I #= L v1=H v5=L #! iput branch: if join iput
        return p1";
    assert_typing(text);
    run(text);
}

#[test]
fn example_3_of_the_paper() {
    let text = r#"
        .method static run(II)I  #: H, L -> <<L|H>>; throws = "H"
        const v4, 0
        if-eqz p0, :call  #= L | normal [4] -> 6
        new v4, LCase;    #= H
        :call
        invoke-virtual {v4}, LCase;->m()V  catch Ljava/lang/NullPointerException; :handler  #= L v4=H | normal [7] -> 9 | NullPointerException; [11, 12] -> 9
        const v0, 0       #= H
        :return
        return v0         #= L v0=H #! return exception: if exception const
        :handler
        const v0, 1       #= H v0=none v4=H
        goto :return      #= H v0=H
        .method m()V
        return-void"#;
    assert_typing(text);
    run(text);
}

#[test]
fn a_loop_is_in_its_own_region() {
    assert_typing(
        "
        const v0, 0          #= L
        :loop
        if-ge v0, p0, :done  #= H v0=H | normal [3, 4, 5] -> 7
        add-int/lit8 v0, v0, 1  #= H
        goto :loop           #= H
        :done
        return p1            #= L v0=H p1=L",
    );
}

#[test]
fn an_exception_that_escapes_leaves_no_junction() {
    assert_typing(
        "
        div-int v0, p1, p0  #= L | normal [2, 3] -> none | ArithmeticException; [2, 3] -> none
        nop                 #= H v0=H
        return p1           #= H p1=L",
    );
}

#[test]
fn code_that_no_run_reaches_has_no_typing() {
    assert_typing(
        "
        const v0, 0
        if-eqz v0, :join  #= L
        move v0, p0       #= dead
        :join
        return v0         #= L v0=L",
    );
}

#[test]
fn registers_show_array_levels_and_both_halves_of_a_wide_value() {
    assert_typing(
        r#"
        uncaught = "terminates"
        ---
        .method static run(II[[I)V  #: H, L, L[L[H]] -> _
        new-array v0, p1, [I    #= L p2=L[L[H]]
        aput p0, v0, p1         #= L v0=L[H]
        aget-object v1, p2, p1
        int-to-long v2, p0      #= L v1=L[H]
        return-void             #= L v2=H v3=H v4=none"#,
    );
}

#[test]
fn signatures_cover_every_call_and_say_what_each_output_depends_on() {
    let found = signatures(
        "
        .field static pin:I  #: H
        .method static run(II)V  #: H, L -> _
        new v0, LCase;
        if-eqz p0, :join
        invoke-virtual {v0, p1}, LCase;->mixed(I)I
        :join
        invoke-static {p1, p1, p0}, LCase;->divide(III)I
        filled-new-array {p0}, [I
        move-result-object v0
        invoke-static {v0}, LCase;->same([I)[I
        return-void
        .method static divide(III)I
        div-int v0, p0, p1
        return v0
        .method static same([I)[I
        return-object p0
        .method mixed(I)I
        sget v0, LCase;->pin:I
        instance-of v1, p0, LCase;
        add-int v0, v0, v1
        return v0",
    );
    let expected = [
        "divide L, L, H -L-> L ArithmeticException;=L | ArithmeticException;: arg2 | returns: arg1 arg2",
        "run H, L -L-> void ArithmeticException;=L | ArithmeticException;: arg2",
        "same L[H] -L-> L[H] | returns: arg1",
        "mixed L; L -H-> H | returns: this H",
    ];
    assert_eq!(found.len(), expected.len(), "{found:#?}");
    for signature in expected {
        assert!(found.iter().any(|found| found == signature), "{signature} is not among {found:#?}");
    }
}

#[test]
fn a_recursive_signature_is_the_least_fixpoint() {
    let found = signatures(
        "
        .method static run(IIII)I
        if-eqz p3, :done
        invoke-static {p1, p0, p2, p3}, LCase;->run(IIII)I
        move-result p0
        :done
        return p0",
    );
    assert_eq!(found, ["run L, L, L, L -L-> L | returns: arg1 arg2 arg4"]);
}

#[test]
fn fields_have_the_join_of_what_is_stored() {
    let inference = Fixture::new(
        r#"
        lattice.order = [["L", "A"], ["L", "B"], ["A", "H"], ["B", "H"]]
        ---
        .field static both:I
        .field static declared:[I  #: A[H]
        .field static list:[I
        .field one:I
        .field open:I
        .method static run(III)V  #: A, B, L -> _
        new v0, LCase;
        iput p0, v0, LCase;->one:I
        iput p2, v0, LCase;->open:I
        if-eqz p1, :join
        sput p0, LCase;->both:I
        :join
        filled-new-array {p1}, [I
        move-result-object v0
        sput-object v0, LCase;->list:[I
        sget-object v0, LCase;->declared:[I
        return-void"#,
    )
    .infer(None);
    let fields: Vec<String> =
        inference.fields.iter().map(|(field, level)| format!("{field} {level}")).collect();
    let expected = ["both:I H", "declared:[I A[H]", "list:[I L[B]", "one:I A", "open:I L"];
    assert_eq!(fields, expected.map(|field| format!("LCase;->{field}")));
    assert_eq!([&inference.levels[0], &inference.levels[3]], ["L", "H"]);
}
