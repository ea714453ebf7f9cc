//! Fields, and their levels `ft`.

crate::tests::fixture::cases! {
    iget_takes_the_field: "
        .field secret:I  #: H
        .field open:I  #: L
        new v0, LCase;
        iget v0, v0, LCase;-><<secret|open>>:I
        return v0  #! return data: signature iget"

    iget_takes_the_reference: r#"
        uncaught = "terminates"
        ---
        .field f:I  #: L
        .method static run(LCase;LCase;)I  #: H, L -> L
        iget v0, <<p0|p1>>, LCase;->f:I
        return v0  #! return data: iget"#

    iget_takes_se: "
        .field f:I  #: L
        new v1, LCase;
        const v0, 0
        if-eqz p0, :join
        iget <<v0|v2>>, v1, LCase;->f:I
        :join
        return v0  #! return branch: if iget"

    iput_bounds_the_value: "
        .field f:I  #: <<L|H>>
        new v0, LCase;
        iput p0, v0, LCase;->f:I  #! iput data: signature iput
        return p1"

    iput_bounds_the_reference: r#"
        uncaught = "terminates"
        ---
        .field f:I  #: <<L|H>>
        .method static run(LCase;I)I  #: H, L -> L
        iput p1, p0, LCase;->f:I  #! iput data: iput
        return p1"#

    iput_bounds_se: "
        .field f:I  #: <<L|H>>
        new v0, LCase;
        if-eqz p0, :join
        iput p1, v0, LCase;->f:I  #! iput branch: if iput
        :join
        return p1"

    iput_bounds_the_heap_effect: r#"
        .field f:I  #: <<L|H>>
        .method run(I)I  #: L -H-> L; receiver = "L"
        iput p1, p0, LCase;->f:I  #! iput data: signature iput
        return p1"#

    sget_takes_the_field: "
        .field static secret:I  #: H
        .field static open:I  #: L
        sget v0, LCase;-><<secret|open>>:I
        return v0  #! return data: signature sget"

    sget_takes_se: "
        .field static g:I  #: L
        const v0, 0
        if-eqz p0, :join
        sget <<v0|v1>>, LCase;->g:I
        :join
        return v0  #! return branch: if sget"

    sput_bounds_the_value: "
        .field static g:I  #: <<L|H>>
        sput p0, LCase;->g:I  #! sput data: signature sput
        return p1"

    sput_bounds_se: "
        .field static g:I  #: <<L|H>>
        if-eqz p0, :join
        sput p1, LCase;->g:I  #! sput branch: if sput
        :join
        return p1"

    sput_bounds_the_heap_effect: "
        .field static g:I  #: <<L|H>>
        .method static run(I)I  #: L -H-> L
        sput p0, LCase;->g:I  #! sput data: signature sput
        return p0"

    a_declared_field_keeps_its_level_whatever_is_stored: "
        .field static g:I  #: <<H|L>>
        sput p1, LCase;->g:I
        sget v0, LCase;->g:I
        return v0  #! return data: signature sget"

    a_field_is_the_same_through_a_subclass: "
        .field f:I  #: <<L|H>>
        new v0, LSub;
        iput p0, v0, LSub;->f:I  #! iput data
        return p1
        .class LSub; < LCase;"

    a_field_that_hides_another_is_not_that_field: "
        .field f:I
        new v0, LSub;
        iput p0, v0, LSub;->f:I
        iget v0, v0, <<LSub|LCase>>;->f:I
        return v0  #! return data: iput iget
        .class LSub; < LCase;
        .field f:I"

    each_object_has_its_own_field_levels: "
        .field f:I
        new v0, LCase;
        new v1, LCase;
        iput p0, v0, LCase;->f:I
        iget v0, <<v0|v1>>, LCase;->f:I
        return v0  #! return data: iput iget"

    an_alias_through_the_heap_is_the_same_object: r#"
        uncaught = "terminates"
        ---
        .field f:I
        .field next:LCase;
        new v0, LCase;
        new v1, LCase;
        iput-object <<v0|v1>>, v1, LCase;->next:LCase;
        iget-object v2, v1, LCase;->next:LCase;
        iput p0, v2, LCase;->f:I
        iget v0, v0, LCase;->f:I
        return v0  #! return data: iput iget"#

    a_factory_makes_an_object_for_each_call: "
        .field f:I
        invoke-static {p0}, LCase;->box(I)LCase;
        move-result-object v0
        invoke-static {p1}, LCase;->box(I)LCase;
        move-result-object v1
        iget v0, <<v0|v1>>, LCase;->f:I
        return v0  #! return data: invoke iput iget
        .method static box(I)LCase;
        new v0, LCase;
        iput p0, v0, LCase;->f:I
        return-object v0"

    an_object_that_dies_with_its_call_is_no_heap_effect: "
        .field static kept:[I
        .method static run(II)I  #: H, L -H-> L
        const v1, 0
        filled-new-array {v1}, [I
        move-result-object v0
        aput p1, v0, v1
        <<sput-object v0, LCase;->kept:[I|nop>>
        aget v0, v0, v1
        return v0  #! return data: signature aput aget"

    an_object_that_is_given_out_may_come_back: r#"
        uncaught = "terminates"
        ---
        .field f:I
        .method static runMake(I)LCase;  #: H -> L
        new v0, LCase;
        iput p0, v0, LCase;->f:I
        <<nop|new v0, LCase;>>
        return-object v0
        .method static runRead(LCase;)I  #: L -> L
        iget v0, p0, LCase;->f:I
        return v0  #! return data: iput iget"#

    a_source_field_gives_its_level: "
        .field static pin:I  #: source H
        sput p1, LCase;->pin:I
        sget <<p1|v0>>, LCase;->pin:I
        return p1  #! return data: source sget"

    a_sink_field_bounds_what_is_written: "
        .field static out:I  #: sink L
        sput <<p0|p1>>, LCase;->out:I  #! sput data
        return p1"

    a_sink_field_bounds_what_its_object_holds: "
        .field static out:LCase;  #: sink L
        .field f:I
        new v0, LCase;
        sput-object v0, LCase;->out:LCase;  #! sput data: iput
        iput <<p0|p1>>, v0, LCase;->f:I
        return p1"

    inputs_of_related_types_may_be_one_object: r#"
        uncaught = "terminates"
        ---
        .field f:I
        .method static run(LCase;<<Ljava/lang/Object;|LOther;>>I)I  #: L, L, H -> L
        iput p2, p0, LCase;->f:I
        check-cast p1, <<LCase|LOther>>;
        iget v0, p1, <<LCase|LOther>>;->f:I
        return v0  #! return data: iput iget
        .class LOther;
        .field f:I"#

    an_object_that_is_given_out_may_come_back_inside_another: r#"
        uncaught = "terminates"
        ---
        .field f:I
        .method static runMake(I)Ljava/lang/Object;  #: H -> L
        new v0, LCase;
        iput p0, v0, LCase;->f:I
        <<nop|new v0, LCase;>>
        return-object v0
        .method static runRead(LHolder;)I  #: L -> L
        iget-object v0, p0, LHolder;->held:LCase;
        iget v0, v0, LCase;->f:I
        return v0  #! return data: iput iget
        .class LHolder;
        .field held:LCase;"#

    an_object_that_is_put_in_an_input_may_come_back: r#"
        uncaught = "terminates"
        ---
        .field f:I
        .method static runMake([Ljava/lang/Object;I)V  #: L, H -> _
        new v0, LCase;
        const v1, 0
        iput <<p1|v1>>, v0, LCase;->f:I
        aput-object v0, p0, v1
        return-void
        .method static runRead(LCase;)I  #: L -> L
        iget v0, p0, LCase;->f:I
        return v0  #! return data: iput iget"#

    an_object_that_is_put_in_a_secret_input_may_come_back: r#"
        uncaught = "terminates"
        ---
        .field f:I
        .method static runMake([Ljava/lang/Object;I)V  #: L[H], H -> _
        new v0, LCase;
        const v1, 0
        iput <<p1|v1>>, v0, LCase;->f:I
        aput-object v0, p0, v1
        return-void
        .method static runRead(LCase;)I  #: L -> L
        iget v0, p0, LCase;->f:I
        return v0  #! return data: iput iget"#

    the_elements_of_a_secret_input_are_the_callers_objects: r#"
        uncaught = "terminates"
        ---
        .field f:I
        .method static run([LCase;LCase;)I  #: <<L[H]|L[L]>>, L -> L
        const v1, 0
        aget-object v0, p0, v1
        const v1, 1
        iput v1, v0, LCase;->f:I
        iget v0, p1, LCase;->f:I
        return v0  #! return data: aget iput iget
        .method static runOther(I)V  #: H -> _
        return-void"#

    an_element_of_a_secret_input_runs_its_own_methods: r#"
        uncaught = "terminates"
        ---
        .field static g:I  #: <<L|H>>
        .method static run([Ljava/lang/Object;)V  #: L[H] -> _
        const v1, 0
        aget-object v0, p0, v1
        invoke-virtual {v0}, Ljava/lang/Object;->hashCode()I
        return-void
        .method hashCode()I
        const v0, 1
        sput v0, LCase;->g:I  #! sput branch: aget sput
        return v0"#

    a_secret_input_of_a_library_type_runs_its_own_methods: r#"
        uncaught = "terminates"
        ---
        .field static g:I  #: <<L|H>>
        .method static run(Ljava/lang/Runnable;)V  #: H -> _; throws = "L"
        invoke-interface {p0}, Ljava/lang/Runnable;->run()V
        return-void
        .class LTask; < Ljava/lang/Object; Ljava/lang/Runnable;
        .method run()V
        const v0, 1
        sput v0, LCase;->g:I  #! sput branch: sput
        return-void"#
}
