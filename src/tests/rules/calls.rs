//! Calls whose signatures are inferred.

crate::tests::fixture::cases! {
    each_call_has_its_own_levels: "
        invoke-static {p0}, LCase;->id(I)I
        move-result v0
        invoke-static {p1}, LCase;->id(I)I
        move-result v1
        return <<v0|v1>>  #! return data: invoke return invoke-result move-result
        .method static id(I)I
        return p0"

    a_result_depends_on_just_the_arguments_that_reach_it: "
        int-to-long v0, p0
        invoke-static {v0, v1, <<p0, p1|p1, p0>>}, LCase;->middle(JII)I
        move-result v0
        return v0  #! return data: invoke invoke-result
        .method static middle(JII)I
        return p2"

    move_result_takes_se: "
        const v0, 0
        if-eqz p0, :join
        invoke-static {}, LCase;->one()I
        move-result <<v0|v1>>
        :join
        return v0  #! return branch: if move-result
        .method static one()I
        const v0, 1
        return v0"

    a_call_under_a_secret_bounds_its_effects: "
        .field static g:I  #: <<L|H>>
        if-eqz p0, :join
        invoke-static {}, LCase;->outer()V
        :join
        return p1
        .method static outer()V
        invoke-static {}, LCase;->inner()V
        return-void
        .method static inner()V
        const v0, 1
        sput v0, LCase;->g:I  #! sput branch: if invoke invoke sput
        return-void"

    the_context_of_one_call_does_not_reach_the_result_of_another: "
        if-eqz p0, :join
        invoke-static {p1}, LCase;->id(I)I
        :join
        invoke-static {p1}, LCase;->id(I)I
        move-result v0
        return v0
        .method static id(I)I
        move v0, p0
        return v0"

    the_heap_carries_a_level_from_one_call_to_another: "
        .field static g:I
        invoke-static {<<p0|p1>>}, LCase;->swap(I)I
        invoke-static {p1}, LCase;->swap(I)I
        move-result v0
        return v0  #! return data: invoke sput sget invoke-result
        .method static swap(I)I
        sget v0, LCase;->g:I
        sput p0, LCase;->g:I
        return v0"

    recursion_moves_a_secret_between_parameters: "
        invoke-static {p1, p1, p0, p1}, LCase;->turn(IIII)I
        move-result v0
        return v0  #! return data: invoke invoke invoke invoke-result
        .method static turn(IIII)I
        if-eqz p3, :done
        add-int/lit8 p3, p3, -1
        invoke-static {p1, <<p2, p0|p0, p2>>, p3}, LCase;->turn(IIII)I
        move-result p0
        :done
        return p0"

    mutual_recursion_has_a_signature_for_each_call: "
        invoke-static {p0}, LCase;->even(I)I
        move-result v0
        invoke-static {p1}, LCase;->even(I)I
        move-result v1
        return <<v0|v1>>  #! return branch: invoke if invoke-result
        .method static even(I)I
        const v0, 1
        if-eqz p0, :done
        add-int/lit8 p0, p0, -1
        invoke-static {p0}, LCase;->odd(I)I
        move-result v0
        :done
        return v0
        .method static odd(I)I
        const v0, 0
        if-eqz p0, :done
        add-int/lit8 p0, p0, -1
        invoke-static {p0}, LCase;->even(I)I
        move-result v0
        :done
        return v0"

    an_exception_has_its_own_level_at_each_call: "
        const v0, 0
        invoke-static {p0}, LCase;->test(I)V  catch * :second
        const <<v0|v1>>, 1
        :second
        invoke-static {p1}, LCase;->test(I)V
        return v0  #! return exception: invoke exception invoke-result const
        .method static test(I)V
        div-int v0, p0, p0
        return-void"

    each_handler_is_guarded_by_its_own_class: "
        .field static g:I  #: L
        invoke-static {<<p0, p1|p1, p0>>}, LCase;->test(II)V  catch Ljava/lang/ArithmeticException; :zero catch * :join
        goto :join
        :zero
        sput p1, LCase;->g:I  #! sput exception: exception
        :join
        return p1
        .method static test(II)V
        div-int v0, p0, p0
        new-array v0, p1, [I
        return-void"

    dispatch_decides_the_result: "
        new v0, LCase;
        if-eqz p0, :call
        new v0, <<LSub|LHeir>>;
        :call
        invoke-virtual {v0}, LCase;->m()I
        move-result v0
        return v0  #! return branch: if new dispatch
        .method m()I
        const v0, 0
        return v0
        .class LHeir; < LCase;
        .class LSub; < LCase;
        .method m()I
        const v0, 1
        return v0"

    dispatch_decides_the_effects: "
        .field static g:I  #: <<L|H>>
        .method static run(LI;)V  #: H -> _
        invoke-interface {p0}, LI;->m()V
        return-void
        .method static runOther()I  #: _ -> L
        const v0, 0
        return v0
        .class interface abstract LI;
        .method abstract m()V
        .class LQuiet; < Ljava/lang/Object; LI;
        .method m()V
        return-void
        .class LLoud; < Ljava/lang/Object; LI;
        .method m()V
        const v0, 1
        sput v0, LCase;->g:I  #! sput branch: sput
        return-void"

    dispatch_decides_the_exceptions: r#"
        .method static run(II)V  #: H, L -> _; throws = "L"
        new v0, LCase;
        if-eqz <<p0|p1>>, :call
        new v0, LSub;
        :call
        invoke-virtual {v0}, LCase;->m()V  #! exception branch: dispatch
        return-void
        .method m()V
        return-void
        .class LSub; < LCase;
        .method m()V
        new v0, Ljava/lang/Error;
        throw v0"#

    only_the_classes_that_reach_a_call_are_its_targets: "
        new v0, <<LSub|LCase>>;
        new v1, LSub;
        invoke-virtual {v0, p0, p1}, LCase;->pick(II)I
        move-result v0
        return v0  #! return data: invoke invoke-result
        .method pick(II)I
        return p2
        .class LSub; < LCase;
        .method pick(II)I
        return p1"

    an_object_from_outside_may_be_of_any_subclass: "
        .method run(II)I  #: H, L -> L
        invoke-virtual {p0, p1, p2}, LCase;->pick(II)I
        move-result v0
        return v0  #! return data: invoke invoke-result
        .method pick(II)I
        return p2
        .class LA; < LCase;
        .method pick(II)I
        return p2
        .class LB; < LCase;
        .method pick(II)I
        return p2
        .class LC; < LB;
        .method pick(II)I
        return <<p1|p2>>"

    a_super_call_runs_the_inherited_method: "
        new v0, LSub;
        invoke-virtual {v0, p0, p1}, LCase;->pick(II)I
        move-result v0
        return v0  #! return data: invoke invoke
        .method pick(II)I
        return p2
        .class LSub; < LCase;
        .method pick(II)I
        invoke-super {p0, <<p2, p1|p1, p2>>}, LCase;->pick(II)I
        move-result v0
        return v0"

    /// The callee runs only if the receiver is not null.
    a_null_check_decides_the_effects: "
        .field static g:I  #: <<L|H>>
        const v0, 0
        if-eqz p0, :call
        new v0, LCase;
        :call
        invoke-virtual {v0}, LCase;->m()V  catch * :join
        :join
        return p1
        .method m()V
        const v0, 1
        sput v0, LCase;->g:I  #! sput exception: if new sput
        return-void"

    a_source_on_a_result: "
        invoke-static {}, LCase;->pin()I
        move-result <<p1|v0>>
        return p1  #! return data: source move-result
        .method static pin()I  #: source H
        const v0, 1
        return v0"

    a_source_on_a_parameter: r#"
        .method static run(II)V  #: source H; on = "arg2"
        invoke-static {<<p1|p0>>}, LIo;->send(I)V  #! sink data: source sink
        return-void"#

    a_source_on_an_exception: r#"
        const v0, 0
        invoke-static {p1}, LCase;->test(I)V  catch * :join
        const <<v0|v1>>, 1
        :join
        return v0  #! return exception: source exception
        .method static test(I)V  #: source H; on = "exception"
        div-int v0, p0, p0
        return-void"#

    a_sink_on_one_argument: r#"
        invoke-static {<<p1, p0|p0, p1>>}, LCase;->log(II)V  #! sink data: signature sink
        return p1
        .method static log(II)V  #: sink L; on = "arg2"
        return-void"#

    a_sink_bounds_the_context_of_its_call: "
        if-eqz <<p0|p1>>, :join
        invoke-static {}, LCase;->ping()V
        :join
        return p1
        .method static ping()V
        invoke-static {}, LIo;->send()V  #! sink branch: if invoke sink
        return-void"

    a_sink_bounds_all_that_its_argument_leads_to: "
        .field f:I
        new v0, LCase;
        iput <<p0|p1>>, v0, LCase;->f:I
        filled-new-array {v0}, [LCase;
        move-result-object v0
        invoke-static {v0}, LCase;->log([LCase;)V  #! sink data: iput sink
        return p1
        .method static log([LCase;)V  #: sink L
        return-void"

    a_sink_on_a_result: r#"
        invoke-static {<<p0|p1>>}, LCase;->shown(I)I
        return p1
        .method static shown(I)I  #: sink L; on = "result"
        return p0  #! sink data: invoke sink"#

    a_sink_on_an_exception_observes_a_crash: r#"
        uncaught = "terminates"
        ---
        .method static run(II)V  #: H, L -> _ & sink L; on = "exception"
        div-int v0, p1, <<p0|p1>>  #! sink exception
        return-void"#

    declassification_gives_the_result_its_level: r#"
        [lattice]
        order = [["L", "M"], ["M", "H"]]
        ---
        .method static run(I)I  #: H -> <<L|M>>
        invoke-static {p0}, LCase;->hash(I)I
        move-result v0
        return v0  #! return data: declassify move-result
        .method static hash(I)I  #: declassify M
        return p0"#

    declassification_does_not_excuse_effects: "
        .field static g:I  #: <<L|H>>
        invoke-static {p0}, LCase;->hash(I)I
        move-result v0
        return v0
        .method static hash(I)I  #: declassify L
        sput p0, LCase;->g:I  #! sput data: invoke sput
        return p0"

    declassification_does_not_excuse_the_context: "
        if-eqz <<p0|p1>>, :join
        invoke-static {p0}, LCase;->hash(I)I
        move-result p1
        :join
        return p1  #! return branch: if
        .method static hash(I)I  #: declassify L
        return p0"

    an_object_that_lacks_the_interface_runs_nothing: "
        .field static g:I  #: <<L|H>>
        new v1, LYes;
        if-eqz p0, :call
        new v1, LCase;
        :call
        invoke-interface {v1}, LI;->m()V  catch * :join
        :join
        return p1
        .class interface abstract LI;
        .method abstract m()V
        .class LYes; < Ljava/lang/Object; LI;
        .method m()V
        const v0, 1
        sput v0, LCase;->g:I  #! sput exception: if new exception sput
        return-void"

    a_constant_argument_rules_out_a_branch_of_the_callee: "
        const v0, <<1|0>>
        invoke-static {v0, p0, p1}, LCase;->pick(III)I
        move-result v0
        return v0  #! return data: invoke invoke-result
        .method static pick(III)I
        if-eqz p0, :public
        return p1
        :public
        return p2"

    a_recursive_call_may_pass_another_constant: "
        const v0, 0
        invoke-static {v0, <<p0|p1>>}, LCase;->again(II)I
        move-result v0
        return v0  #! return data: invoke invoke invoke-result
        .method static again(II)I
        if-nez p0, :done
        const v0, 1
        invoke-static {v0, p1}, LCase;->again(II)I
        move-result v0
        return v0
        :done
        return p1"
}

#[test]
fn a_zero_rules_out_a_branch_however_deep_the_call() {
    let call = |depth: u8| {
        format!("invoke-static {{p0}}, LCase;->f{depth}(I)V\nreturn-void\n.method static f{depth}(I)V\n")
    };
    let calls: String = (0..=2 * crate::search::Precision::LADDER[0].depth).map(call).collect();
    crate::tests::fixture::run(&format!(
        ".method static run(I)V  #: H -> _
        const v0, 0
        invoke-static {{v0, v0}}, LCase;->pick(II)V
        {calls}
        const v0, <<1|0>>
        invoke-static {{v0, p0}}, LCase;->pick(II)V
        return-void
        .method static pick(II)V
        if-eqz p0, :done
        invoke-static {{p1}}, LIo;->send(I)V  #! sink data
        :done
        return-void"
    ));
}
