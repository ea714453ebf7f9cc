//! Calls that leave the program. `LLib;` is unknown code.

crate::fixture::cases! {
    unknown_code_passes_its_arguments_to_its_result: r#"
        uncaught = "terminates"
        ---
        invoke-static {p1, <<p0|p1>>}, LLib;->mix(II)I
        move-result v0
        return v0  #! return data: library move-result"#

    unknown_code_may_throw_on_its_arguments: "
        const v0, 0
        invoke-static {p0}, LLib;->test(I)V  catch * :join
        const <<v0|v1>>, 1
        :join
        return v0  #! return exception: exception const"

    unknown_code_reads_what_its_arguments_hold: r#"
        uncaught = "terminates"
        ---
        .field f:I
        new v0, LCase;
        iput <<p0|p1>>, v0, LCase;->f:I
        invoke-static {v0}, LLib;->look(Ljava/lang/Object;)I
        move-result v0
        return v0  #! return data: iput library"#

    unknown_code_writes_to_its_arguments: r#"
        uncaught = "terminates"
        ---
        .field f:I
        new v0, LCase;
        invoke-static {v0, <<p0|p1>>}, LLib;->set(Ljava/lang/Object;I)V
        iget v0, v0, LCase;->f:I
        return v0  #! return data: library iget"#

    unknown_code_may_give_back_its_argument: r#"
        uncaught = "terminates"
        ---
        new-array v0, p1, [I
        invoke-static {v0}, LLib;->same([I)[I
        move-result-object v1
        aput <<p0|p1>>, v1, p1
        aget v0, v0, p1
        return v0  #! return data: aput"#

    a_write_by_the_library_takes_se: r#"
        uncaught = "terminates"
        ---
        new v0, Ljava/lang/StringBuilder;
        new v1, Ljava/lang/StringBuilder;
        if-eqz p0, :join
        invoke-virtual {<<v0|v1>>, p1}, Ljava/lang/StringBuilder;->append(I)Ljava/lang/StringBuilder;
        :join
        invoke-virtual {v0}, Ljava/lang/StringBuilder;->length()I
        move-result v0
        return v0  #! return branch: if library library"#

    a_write_by_the_library_is_a_heap_effect: r#"
        uncaught = "terminates"
        ---
        .method static run([II)I  #: <<L[L]|L[H]>>, L -H-> L
        invoke-static {p0, p1}, Ljava/util/Arrays;->fill([II)V  #! library data
        return p1"#

    a_constructor_gives_its_level_to_an_immutable_object: r#"
        uncaught = "terminates"
        ---
        .method static run([C[C)Ljava/lang/String;  #: L[H], L[L] -> L
        new-instance v0, Ljava/lang/String;
        move-object v1, v0
        invoke-direct {v1, <<p0|p1>>}, Ljava/lang/String;-><init>([C)V
        return-object v0  #! return data: library"#

    a_callback_runs_under_the_se_of_the_call: r#"
        uncaught = "terminates"
        ---
        new v0, LCase;
        if-eqz <<p0|p1>>, :join
        invoke-static {v0}, Ljava/lang/String;->valueOf(Ljava/lang/Object;)Ljava/lang/String;
        :join
        return p1
        .method toString()Ljava/lang/String;
        invoke-static {}, LIo;->send()V  #! sink branch: if sink
        const-string v0, ""
        return-object v0"#

    what_a_callback_returns_reaches_the_result: r#"
        uncaught = "terminates"
        ---
        .field static g:I
        sput <<p0|p1>>, LCase;->g:I
        new v0, LCase;
        invoke-static {v0}, Ljava/util/Objects;->hashCode(Ljava/lang/Object;)I
        move-result v0
        return v0  #! return data: sput sget return
        .method hashCode()I
        sget v0, LCase;->g:I
        return v0"#

    a_source_may_fill_its_argument: r#"
        uncaught = "terminates"
        [[sources]]
        method = "LLib;->read"
        on = "arg1"
        ---
        new-array v0, p1, [B
        new-array v1, p1, [B
        invoke-static {v0}, LLib;->read([B)V
        aget-byte v0, <<v0|v1>>, p1
        return v0  #! return data: source aget"#

    a_signature_of_library_code_is_believed: r#"
        [[methods]]
        method = "LLib;->hash"
        args = ["<<L|H>>"]
        returns = "L"
        ---
        invoke-static {p0}, LLib;->hash(I)I  #! invoke data
        move-result v0
        return v0"#

    a_static_field_of_the_library_holds_what_is_stored: "
        sput p0, LLib;->x:I
        sget v0, LLib;-><<x|y>>:I
        return v0  #! return data: sput sget"

    a_field_of_a_library_object_holds_what_is_stored: r#"
        uncaught = "terminates"
        ---
        new v0, LLib;
        new v1, LLib;
        iput p0, v0, LLib;->x:I
        iget v0, <<v0|v1>>, LLib;->x:I
        return v0  #! return data: iput iget"#
}
