//! Branches, regions and returns.

crate::tests::fixture::cases! {
    if_guards_its_region: "
        const v0, 0
        if-eqz <<p0|p1>>, :join
        const v0, 1
        :join
        return v0  #! return branch: if"

    if_takes_its_second_operand: "
        const v0, 0
        if-lt p1, <<p0|v0>>, :join
        const v0, 1
        :join
        return v0  #! return branch: if"

    if_guards_the_side_that_it_jumps_to: "
        const v0, 0
        if-eqz p0, :taken
        :join
        return v0  #! return branch: if const
        :taken
        const <<v0|v1>>, 1
        goto :join"

    a_jump_to_the_next_instruction_is_no_branch: "
        if-eqz p0, :next
        :next
        return p1"

    switch_guards_its_cases: "
        const v0, 0
        packed-switch p0, :table
        :join
        return v0  #! return branch: switch const
        :one
        const <<v0|v1>>, 1
        goto :join
        :table
        .packed-switch 1
        :one
        .end packed-switch"

    switch_guards_its_default: "
        const v0, 0
        sparse-switch p0, :table
        const <<v0|v1>>, 1
        :join
        return v0  #! return branch: switch const
        :table
        .sparse-switch
        5 -> :join
        .end sparse-switch"

    a_region_holds_the_regions_inside_it: "
        const v0, 0
        if-eqz p0, :join
        if-eqz p1, :join
        const <<v0|v1>>, 1
        :join
        return v0  #! return branch: if region const"

    a_region_ends_at_its_junction: "
        const v0, 0
        if-eqz p0, <<:late|:early>>
        nop
        :early
        const v0, 1
        :late
        return v0  #! return branch: if const"

    a_loop_guards_the_code_before_its_test: "
        const v0, 0
        :loop
        add-int/lit8 v0, v0, 1
        if-lt v0, p0, :loop
        return <<v0|p1>>  #! return branch: if binop"

    a_loop_with_two_ways_in: "
        const v0, 0
        if-eqz p1, :second
        :first
        add-int/lit8 v0, v0, 1
        :second
        add-int/lit8 p0, p0, -1
        if-gtz p0, :first
        return <<v0|p1>>  #! return branch: if binop"

    return_takes_its_value: "
        return <<p0|p1>>  #! return data: signature return"

    return_takes_se: "
        if-eqz <<p0|p1>>, :other
        const v0, 0
        return v0  #! return branch: if return
        :other
        return p1  #! return branch: if return"

    an_inferred_result_takes_se: "
        const v0, 0
        invoke-static {<<p0|p1>>, v0, p1}, LCase;->pick(III)I
        move-result v0
        return v0  #! return branch: if return invoke-result
        .method static pick(III)I
        if-eqz p0, :other
        return p1
        :other
        return p2"

    return_void_shows_nothing: r#"
        .method static run(I)V  #: H -> _; throws = "L"
        if-eqz p0, :other
        return-void
        :other
        return-void"#

    an_early_return_guards_the_rest: "
        .method static run(II)V  #: H, L -> _
        if-nez <<p0|p1>>, :rest
        return-void
        :rest
        invoke-static {}, LIo;->send()V  #! sink branch: if sink
        return-void"

    termination_is_not_observed: "
        :loop
        if-eqz p0, :loop
        if-gtz p0, :done
        :forever
        goto :forever
        :done
        return p1"

    an_endless_loop_that_a_secret_enters_is_guarded: "
        if-eqz <<p0|p1>>, :done
        :forever
        invoke-static {}, LIo;->send()V  #! sink branch: if
        goto :forever
        :done
        return p1"

    paths_meet_inside_an_endless_loop: "
        :forever
        if-eqz p0, <<:late|:early>>
        nop
        :early
        invoke-static {}, LIo;->send()V  #! sink branch: if
        :late
        goto :forever"

    a_constant_rules_out_a_branch: "
        const v1, 3
        add-int/lit8 v1, v1, <<-2|-3>>
        move v0, p1
        if-eqz v1, :join
        move v0, p0
        :join
        return v0  #! return data: move"

    a_constant_rules_out_cases: "
        const v1, <<2|1>>
        packed-switch v1, :table
        :public
        return p1
        :secret
        return p0  #! return data
        :table
        .packed-switch 1
        :public
        :secret
        .end packed-switch"

    /// Both sides leave 5 in `v0`, so it shows nothing once they meet.
    one_constant_on_every_path_takes_only_se: "
        const v0, 5
        if-eqz p0, :join
        const v0, <<6|5>>
        :join
        return v0  #! return branch: if const join"

    one_constant_on_every_path_still_takes_se: "
        const v0, 0
        if-eqz p0, :outer
        const <<v0|v1>>, 5
        if-eqz p1, :inner
        const <<v0|v1>>, 5
        :inner
        nop
        :outer
        return v0  #! return branch: if join"
}
