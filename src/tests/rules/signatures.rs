//! Declared signatures, and lattices of more than two levels.

crate::tests::fixture::cases! {
    a_call_bounds_each_argument: "
        invoke-static {<<p1, p0|p0, p1>>}, LCase;->take(II)V  #! invoke data: signature invoke
        return p1
        .method static take(II)V  #: H, L -> _
        return-void"

    a_call_bounds_the_receiver: r#"
        uncaught = "terminates"
        ---
        .method static run(LCase;LCase;)V  #: H, L -> _
        invoke-virtual {<<p0|p1>>}, LCase;->m()V  #! invoke data
        return-void
        .method m()V  #: _ -> _; receiver = "L"
        return-void"#

    a_call_bounds_se: "
        if-eqz p0, :join
        invoke-static {}, LCase;->act()V  #! invoke branch: if invoke
        :join
        return p1
        .method static act()V  #: _ -<<L|H>>-> _
        return-void"

    a_call_bounds_the_heap_effect_of_its_caller: "
        .method static run(II)I  #: L, H -H-> L
        invoke-static {}, LCase;->act()V  #! invoke data: signature invoke
        return p0
        .method static act()V  #: _ -<<L|H>>-> _
        return-void"

    a_call_bounds_the_receiver_that_picks_its_target: "
        new v0, LCase;
        if-eqz p0, :call
        new v0, LSub;
        :call
        invoke-virtual {v0}, LCase;->act()V  #! invoke branch: if new invoke
        return p1
        .method act()V  #: _ -<<L|H>>-> _
        return-void
        .class LSub; < LCase;
        .method act()V
        return-void"

    a_call_has_the_declared_result: "
        invoke-static {p1}, LCase;->id(I)I
        move-result v0
        return v0  #! return data: signature move-result
        .method static id(I)I  #: L -> <<H|L>>
        return p0"

    a_call_has_the_declared_exceptions: r#"
        const v0, 0
        invoke-static {p1}, LCase;->test(I)V  catch * :join
        const v0, 1
        :join
        return v0  #! return exception: signature exception
        .method static test(I)V  #: L -> _; throws = { "Ljava/lang/<<Arithmetic|NullPointer>>Exception;" = "H", "*" = "L" }
        div-int v0, p0, p0
        return-void"#

    a_body_is_typed_with_its_declared_arguments: "
        invoke-static {p1}, LCase;->id(I)I
        return p1
        .method static id(I)I  #: <<H|L>> -> L
        return p0  #! return data: signature"

    a_body_is_typed_with_its_declared_heap_effect: "
        invoke-static {}, LCase;->act()V
        return p1
        .method static act()V  #: _ -<<H|L>>-> _
        invoke-static {}, LIo;->send()V  #! sink data: signature
        return-void"

    a_result_is_inferred_from_declared_arguments: "
        invoke-static {p1, p1}, LCase;->pick(II)I
        move-result v0
        return v0  #! return data: signature invoke-result
        .method static pick(II)I  #: H, L -> _
        return <<p0|p1>>"

    arguments_are_inferred_for_a_declared_result: "
        invoke-static {p0, p1}, LCase;->pick(II)I
        move-result v0
        return v0
        .method static pick(II)I  #: _ -> L
        return <<p0|p1>>  #! return data: invoke return"

    exceptions_that_a_table_leaves_out_are_inferred: r#"
        invoke-static {<<p0|p1>>}, LCase;->test(I)V  #! exception exception: invoke invoke-result
        return p1  #! return exception
        .method static test(I)V  #: _ -> _; throws = { "Ljava/lang/NullPointerException;" = "L" }
        div-int v0, p0, p0
        return-void"#

    an_override_must_have_the_signature: "
        new v0, LSub;
        invoke-virtual {v0, p1, p1}, LCase;->pick(II)I
        return p1
        .method pick(II)I  #: H, L -> L
        return p2
        .class LSub; < LCase;
        .method pick(II)I
        return <<p1|p2>>  #! return data"

    a_body_must_have_each_of_its_signatures: "
        .method static run(II)I  #: L, L -> L & H, H -> H & H, L -> L
        return <<p0|p1>>  #! return data"

    a_callee_must_have_the_signatures_that_no_call_uses: "
        invoke-static {p1, p1}, LCase;->pick(II)I
        return p1
        .method static pick(II)I  #: L, L -> L & H, L -> L
        return <<p0|p1>>  #! return data"

    each_call_takes_the_lowest_signature_that_fits: "
        invoke-static {p0}, LCase;->id(I)I
        move-result v0
        invoke-static {p1}, LCase;->id(I)I
        move-result v1
        return <<v0|v1>>  #! return data
        .method static native id(I)I  #: H -> H; throws = \"L\" & L -> L"

    a_call_must_fit_one_signature_as_a_whole: "
        invoke-static {p0, <<p0|p1>>}, LCase;->take(II)V  #! invoke data
        return p1
        .method static take(II)V  #: H, L -> _ & L, H -> _
        return-void"

    a_choice_of_signature_may_raise_the_next: "
        invoke-static {<<p0|p1>>}, LCase;->id(I)I
        move-result v0
        invoke-static {v0}, LCase;->id(I)I
        move-result v0
        return v0  #! return data
        .method static native id(I)I  #: L -> L & H -> H; throws = \"L\""

    a_choice_that_was_given_up_leaves_nothing_behind: r#"
        lattice.order = [["L", "A"], ["L", "B"], ["A", "H"], ["B", "H"]]
        ---
        .method static run(I)I  #: B -> <<A|B>>
        invoke-static {p0}, LCase;->id(I)I
        move-result v0
        invoke-static {v0}, LCase;->id(I)I
        move-result v0
        return v0  #! return data
        .method static native id(I)I  #: A -> A; throws = "L" & B -> B; throws = "L""#

    a_recursive_call_has_its_own_signature_under_each: "
        .method static run(II)I  #: H, L -> H & L, L -> L
        if-eqz p1, :done
        invoke-static {p0, p1}, LCase;->run(II)I
        move-result p0
        :done
        return p0"

    a_recursive_call_must_fit_a_signature_too: "
        .method static run(II)V  #: H, L -> _ & L, L -> _
        if-eqz p1, :done
        invoke-static {<<p1, p0|p0, p1>>}, LCase;->run(II)V  #! invoke data
        :done
        return-void"

    a_level_in_a_chain_flows_only_up: r#"
        lattice.order = [["L", "M"], ["M", "H"]]
        ---
        .method static run(III)I  #: L, M, H -> M
        add-int v0, p0, <<p2|p1>>
        return v0  #! return data"#

    the_sides_of_a_diamond_do_not_flow_to_each_other: r#"
        lattice.order = [["L", "A"], ["L", "B"], ["A", "H"], ["B", "H"]]
        ---
        .method static run(II)I  #: A, B -> A
        const v0, 0
        if-eqz <<p1|p0>>, :join
        move v0, p0
        :join
        return v0  #! return branch: if"#

    /// In M3 any two of `A`, `B` and `C` join to the top, and in no other way reach the third.
    joins_in_a_lattice_that_is_not_distributive: r#"
        lattice.order = [["L", "A"], ["L", "B"], ["L", "C"], ["A", "H"], ["B", "H"], ["C", "H"]]
        ---
        .method static run(II)I  #: A, B -> <<C|H>>
        add-int v0, p0, p1
        invoke-static {p0}, LCase;->take(I)V
        return v0  #! return data
        .method static take(I)V  #: A -> _
        return-void"#

    /// N5 has `A` below `B` on one side, and `C` on the other.
    joins_in_a_lattice_that_is_not_modular: r#"
        lattice.order = [["L", "A"], ["A", "B"], ["B", "H"], ["L", "C"], ["C", "H"]]
        ---
        .method static run(III)I  #: A, B, C -> B
        add-int v0, p0, <<p2|p1>>
        return v0  #! return data"#

    fields_in_a_diamond: r#"
        lattice.order = [["L", "A"], ["L", "B"], ["A", "H"], ["B", "H"]]
        ---
        .field static g:I  #: <<A|H>>
        .method static run(I)I  #: A -B-> A
        sput p0, LCase;->g:I  #! sput data
        return p0"#

    /// The body is checked against each signature with other objects than those of this call.
    several_signatures_do_not_hide_what_an_argument_holds: r#"
        uncaught = "terminates"
        ---
        .field f:I
        new v0, LCase;
        iput <<p0|p1>>, v0, LCase;->f:I
        invoke-static {v0}, LCase;->get(LCase;)I
        move-result v0
        return v0  #! return data: iput iget
        .method static get(LCase;)I  #: L -> L & H -> H
        iget v0, p0, LCase;->f:I
        return v0"#

    /// The second would do, so this is a false alarm. Listing that signature first avoids it.
    a_call_that_fits_two_signatures_takes_the_first: r#"
        lattice.order = [["L", "A"], ["L", "B"], ["A", "H"], ["B", "H"]]
        ---
        .method static run(I)I  #: L -> B
        invoke-static {p0}, LCase;->id(I)I
        move-result v0
        return v0  #! return data: signature
        .method static native id(I)I  #: <<A -> A|B -> B>>; throws = "L" & <<B -> B|A -> A>>; throws = "L""#
}
