//! Instructions that assign a register: the result has each operand's level, and `se(i)`.

crate::tests::fixture::cases! {
    const_takes_se: "
        const v0, 0
        if-eqz p0, :join
        const <<v0|v1>>, 1
        :join
        return v0  #! return branch: signature if const join return"

    const_string_takes_se: r#"
        .method static run(I)Ljava/lang/String;  #: H -> L
        const-string v0, "a"
        if-eqz p0, :join
        const-string <<v0|v1>>, "b"
        :join
        return-object v0  #! return branch: if const"#

    const_class_takes_se: "
        .method static run(I)Ljava/lang/Class;  #: H -> L
        const-class v0, LCase;
        if-eqz p0, :join
        const-class <<v0|v1>>, Ljava/lang/String;
        :join
        return-object v0  #! return branch: if const"

    move_takes_its_source: "
        move v0, p0
        move v1, p1
        return <<v0|v1>>  #! return data: signature move return"

    /// Copies are not propagated: the value is public, but that it was copied is not.
    move_takes_se: "
        const v0, 0
        if-eqz p0, :join
        move <<v0|v1>>, p1
        :join
        return v0  #! return branch: if move"

    a_register_has_a_level_at_each_point: "
        move v0, p0
        move <<v1|v0>>, p1
        return v0  #! return data: move"

    a_parameter_register_may_hold_a_secret: "
        move v0, p1
        move p1, p0
        return <<p1|v0>>  #! return data: move"

    unop_takes_its_operand: "
        neg-int v0, p0
        neg-int v1, p1
        return <<v0|v1>>  #! return data: unop"

    unop_takes_se: "
        const v0, 0
        if-eqz p0, :join
        neg-int <<v0|v1>>, p1
        :join
        return v0  #! return branch: if unop"

    binop_takes_its_first_operand: "
        add-int v0, <<p0|p1>>, p1
        return v0  #! return data: binop"

    binop_takes_its_second_operand: "
        add-int v0, p1, <<p0|p1>>
        return v0  #! return data: binop"

    binop_takes_its_destination_when_that_is_an_operand: "
        move v0, p0
        <<add-int/2addr v0|add-int v0, p1>>, p1
        return v0  #! return data: binop"

    binop_takes_se: "
        const v0, 0
        if-eqz p0, :join
        add-int/lit8 <<v0|v1>>, p1, 1
        :join
        return v0  #! return branch: if binop"

    a_wide_parameter_counts_once: "
        .method static run(JJ)J  #: H, L -> L
        move-wide v0, <<p0|p2>>
        return-wide v0  #! return data: move"

    wide_values_meet: "
        .method static run(JJI)I  #: H, L, L -> L
        move-wide v0, p2
        if-eqz p4, :join
        move-wide <<v0|v2>>, p0
        :join
        cmp-long v0, v0, p2
        return v0  #! return data: move join binop"

    a_wide_move_may_overlap_its_source: "
        int-to-long v0, <<p0|p1>>
        move-wide v1, v0
        long-to-int v0, v1
        return v0  #! return data: unop move unop"

    the_distance_of_a_wide_shift_is_one_register: "
        int-to-long v0, p1
        move v2, <<p0|p1>>
        move v3, p0
        shl-long v0, v0, v2
        long-to-int v0, v0
        return v0  #! return data: binop"

    instance_of_takes_its_object: "
        .method static run(Ljava/lang/Object;Ljava/lang/Object;)Z  #: H, L -> L
        instance-of v0, p0, LCase;
        instance-of v1, p1, LCase;
        return <<v0|v1>>  #! return data: instance-of"

    instance_of_takes_se: "
        new v1, LCase;
        const v0, 0
        if-eqz p0, :join
        instance-of <<v0|v2>>, v1, LCase;
        :join
        return v0  #! return branch: if instance-of"

    new_takes_se: "
        .method static run(I)LCase;  #: H -> L
        const v0, 0
        if-eqz p0, :join
        new <<v0|v1>>, LCase;
        :join
        return-object v0  #! return branch: if new"

    a_cast_keeps_the_level_of_its_object: r#"
        uncaught = "terminates"
        ---
        .method static run(Ljava/lang/Object;Ljava/lang/Object;)LCase;  #: H, L -> L
        check-cast p0, LCase;
        check-cast p1, LCase;
        return-object <<p0|p1>>  #! return data"#

    a_cast_is_no_assignment: "
        .method static run(I)LCase;  #: H -> L
        new v0, LCase;
        if-eqz p0, :join
        check-cast v0, LCase;
        :join
        return-object v0"

    join_takes_each_path: "
        move v0, p1
        if-eqz p1, :join
        move <<v0|v1>>, p0
        :join
        return v0  #! return data: move join"

    join_takes_the_back_edge: "
        const v0, 0
        const v1, 0
        :loop
        move v2, v1
        move v1, v0
        move <<v0|v3>>, p0
        add-int/lit8 p1, p1, -1
        if-gtz p1, :loop
        return v2  #! return data: move join move join move"

    the_first_instruction_may_be_a_join: "
        :loop
        move v0, p1
        move <<p1|v1>>, p0
        if-eqz v0, :loop
        return v0  #! return data: move join move"
}
