//! Arrays, and their levels `k[kc]`.

crate::tests::fixture::cases! {
    new_array_takes_its_length: r#"
        uncaught = "terminates"
        ---
        new-array v0, p0, [I
        new-array v1, p1, [I
        array-length v0, <<v0|v1>>
        return v0  #! return data: new-array array-length"#

    new_array_takes_se: "
        .method static run(I)[I  #: H -> L
        const v0, 0
        const v1, 1
        if-eqz p0, :join
        new-array <<v0|v2>>, v1, [I
        :join
        return-object v0  #! return branch: if new-array"

    array_length_takes_the_reference_and_not_the_elements: "
        .method static run([I)I  #: <<H[H]|L[H]>> -> L; throws = \"H\"
        const v0, 0
        array-length v0, p0  catch * :join
        :join
        return v0  #! return data: array-length"

    array_length_takes_se: "
        filled-new-array {p1}, [I
        move-result-object v1
        const v0, 0
        if-eqz p0, :join
        array-length <<v0|v2>>, v1
        :join
        return v0  #! return branch: if array-length"

    filled_new_array_takes_each_element: "
        filled-new-array {p1, p0}, [I
        move-result-object v0
        const v1, <<1|0>>
        aget v0, v0, v1
        return v0  #! return data: filled-new-array aget"

    filled_new_array_takes_se: "
        .method static run(I)[I  #: H -> L
        const v0, 0
        if-eqz p0, :join
        filled-new-array {}, [I
        move-result-object <<v0|v1>>
        :join
        return-object v0  #! return branch: if move-result"

    aget_takes_the_elements: r#"
        uncaught = "terminates"
        ---
        .method static run([I[II)I  #: L[H], L[L], L -> L
        aget v0, p0, p2
        aget v1, p1, p2
        return <<v0|v1>>  #! return data: signature aget"#

    aget_takes_the_index: r#"
        uncaught = "terminates"
        ---
        .method static run(II[I)I  #: H, L, L[L] -> L
        aget v0, p2, <<p0|p1>>
        return v0  #! return data: aget"#

    aget_takes_the_reference: r#"
        uncaught = "terminates"
        ---
        .method static run([II)I  #: <<H[L]|L[L]>>, H -> L
        const v0, 0
        aget v0, p0, v0
        return v0  #! return data: aget"#

    aget_takes_se: "
        filled-new-array {p1}, [I
        move-result-object v1
        const v0, 0
        if-eqz p0, :join
        aget <<v0|v2>>, v1, v0
        :join
        return v0  #! return branch: if aget"

    aput_bounds_the_value: r#"
        uncaught = "terminates"
        ---
        .method static run(II[I)I  #: H, L, <<L[L]|L[H]>> -> L
        aput p0, p2, p1  #! aput data: signature aput
        return p1"#

    aput_bounds_the_index: r#"
        uncaught = "terminates"
        ---
        .method static run(II[I)I  #: H, L, <<L[L]|L[H]>> -> L
        aput p1, p2, p0  #! aput data: aput
        return p1"#

    aput_bounds_the_reference: r#"
        uncaught = "terminates"
        ---
        .method static run(I[I)I  #: L, <<H[L]|H[H]>> -> L
        aput p0, p1, p0  #! aput data: aput
        return p0"#

    aput_bounds_se: r#"
        uncaught = "terminates"
        ---
        .method static run(II[I)I  #: H, L, <<L[L]|L[H]>> -> L
        if-eqz p0, :join
        aput p1, p2, p1  #! aput branch: if aput
        :join
        return p1"#

    aput_bounds_the_heap_effect: r#"
        uncaught = "terminates"
        ---
        .method static run(I[I)I  #: L, <<L[L]|L[H]>> -H-> L
        aput p0, p1, p0  #! aput data: signature aput
        return p0"#

    fill_array_data_bounds_se: r#"
        uncaught = "terminates"
        ---
        .method static run(II[I)I  #: H, L, <<L[L]|L[H]>> -> L
        if-eqz p0, :join
        fill-array-data p2, :data  #! fill-array-data branch: if fill-array-data
        :join
        return p1
        :data
        .array-data 4
        7
        .end array-data"#

    fill_array_data_bounds_the_reference: r#"
        uncaught = "terminates"
        ---
        .method static run([I)V  #: <<H[L]|H[H]>> -> _; throws = "L"
        fill-array-data p0, :data  #! fill-array-data data: fill-array-data
        return-void
        :data
        .array-data 4
        7
        .end array-data"#

    each_allocation_has_its_own_level: r#"
        uncaught = "terminates"
        ---
        new-array v0, p1, [I
        new-array v1, p1, [I
        aput p0, v0, p1
        aget v0, <<v0|v1>>, p1
        return v0  #! return data: aput aget"#

    a_constant_index_has_its_own_level: "
        const v1, 2
        new-array v0, v1, [I
        const v1, 0
        aput p0, v0, v1
        const v1, <<0|1>>
        aget v0, v0, v1
        return v0  #! return data: aput aget"

    any_index_may_be_a_constant_one: r#"
        uncaught = "terminates"
        ---
        const v1, 0
        new-array v0, p1, [I
        aput <<p0|p1>>, v0, p1
        aget v2, v0, v1
        invoke-static {v2}, LIo;->send(I)V  #! sink data: aput aget
        new-array v0, p1, [I
        aput <<p0|p1>>, v0, v1
        aget v2, v0, p1
        return v2  #! return data: aput aget"#

    public_inputs_may_be_one_array: r#"
        uncaught = "terminates"
        ---
        .method static run([I[I)V
        const v0, 0
        invoke-static {}, LIo;->secret()I
        move-result v1
        aput <<v1|v0>>, p0, v0
        aget v0, p1, v0
        invoke-static {v0}, LIo;->send(I)V  #! sink data: source aput aget
        return-void"#

    nested_arrays_have_a_level_for_each_dimension: r#"
        uncaught = "terminates"
        ---
        .method static run([[II)I  #: L[L[H]], L -> L
        aget-object v0, p0, p1
        <<aget v0, v0, p1|array-length v0, v0>>
        return v0  #! return data: aget"#

    a_write_to_an_inner_array_is_bounded: r#"
        uncaught = "terminates"
        ---
        .method static run([[III)I  #: <<L[L[L]]|L[L[H]]>>, H, L -> L
        aget-object v0, p0, p2
        aput p1, v0, p2  #! aput data
        return p2"#

    a_returned_array_has_its_declared_elements: "
        .method static run(I)[I  #: H -> <<L[L]|L[H]>>
        filled-new-array {p0}, [I  #! filled-new-array data
        move-result-object v0
        return-object v0"

    a_plain_level_bounds_the_elements: "
        .method static run(I)[I  #: H -> <<L|L[H]>>
        filled-new-array {p0}, [I
        move-result-object v0
        return-object v0  #! return data: filled-new-array"

    a_plain_level_on_inner_arrays_bounds_their_elements: "
        .method static run(I)[[I  #: H -> <<L[L]|L[L[H]]>>
        filled-new-array {p0}, [I
        move-result-object v0
        filled-new-array {v0}, [[I
        move-result-object v0
        return-object v0  #! signature data: filled-new-array"

    the_caller_sees_what_is_put_in_its_array: r#"
        uncaught = "terminates"
        ---
        .method static run(II[I)I  #: H, L, <<L|H>> -> L
        nop  #! signature data: aput
        aput p0, p2, p1
        return p1"#

    element_levels_cannot_be_lowered: "
        .method static run([I)V  #: L[H] -> _; throws = \"L\"
        invoke-static {p0}, LCase;->take([I)V  #! invoke data
        return-void
        .method static take([I)V  #: <<L[L]|L[H]>> -> _
        return-void  #! signature data"

    /// The callee could put a secret in the array, so `L[L]` is not below `L[H]`.
    element_levels_cannot_be_raised: "
        .method static run([I)V  #: <<L[L]|L[H]>> -> _; throws = \"L\"
        invoke-static {p0}, LCase;->take([I)V  #! signature data
        return-void
        .method static take([I)V  #: L[H] -> _
        return-void"

    native_code_may_fill_an_array_up_to_its_level: "
        .method static run(I)I  #: H -> L
        const v1, 0
        filled-new-array {v1}, [I
        move-result-object v0
        invoke-static {v0}, LCase;->fill([I)V
        aget v0, v0, v1
        return v0  #! return data: signature aget
        .method static native fill([I)V  #: <<L[H]|L[L]>> -> _; throws = \"L\""

    a_declared_result_gives_its_elements_their_level: r#"
        uncaught = "terminates"
        ---
        invoke-static {}, LCase;->pins()[I
        move-result-object v0
        <<aget v0, v0, p1|array-length v0, v0>>
        return v0  #! return data: signature aget
        .method static native pins()[I  #: _ -> L[H]"#

    a_field_gives_its_array_its_levels: r#"
        uncaught = "terminates"
        ---
        .field static pins:[I  #: L[H]
        sget-object v0, LCase;->pins:[I
        <<aget v0, v0, p1|array-length v0, v0>>
        return v0  #! return data: signature aget"#

    an_array_in_a_field_stays_bounded: "
        .field static pins:[I  #: <<L[L]|L[H]>>
        const v1, 0
        filled-new-array {v1}, [I
        move-result-object v0
        sput-object v0, LCase;->pins:[I
        aput p0, v0, v1  #! aput data
        return p1"

    a_plain_level_on_a_field_bounds_the_elements: "
        .field static pins:[I  #: <<L|H>>
        filled-new-array {p0}, [I
        move-result-object v0
        sput-object v0, LCase;->pins:[I  #! sput data: filled-new-array
        return p1"

    a_plain_level_also_bounds_inner_arrays_that_were_declared: "
        .method static run([[I)[[I  #: L[L[H]] -> <<L[L]|L[L[H]]>>
        return-object p0  #! signature data"

    a_callee_with_several_signatures_may_fill_its_argument: r#"
        uncaught = "terminates"
        ---
        new-array v0, p1, [I
        invoke-static {v0, <<p0|p1>>}, LCase;->put([II)V
        aget v0, v0, p1
        return v0  #! return data
        .method static put([II)V  #: L[L], L -> _ & L[H], H -> _
        const v0, 0
        aput p1, p0, v0
        return-void"#
}
