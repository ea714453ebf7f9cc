//! Calls that leave the program. `LLib;` is unknown code.

crate::tests::fixture::cases! {
    unknown_code_passes_its_arguments_to_its_result: r#"
        uncaught = "terminates"
        ---
        invoke-static {p1, <<p0|p1>>}, LLib;->mix(II)I
        move-result v0
        return v0  #! return data: library move-result"#

    what_a_model_only_compares_is_no_data: r#"
        uncaught = "terminates"
        ---
        new v0, Ljava/util/ArrayList;
        invoke-static {p1}, Ljava/lang/Integer;->valueOf(I)Ljava/lang/Integer;
        move-result-object v1
        invoke-virtual {v0, v1}, Ljava/util/ArrayList;->add(Ljava/lang/Object;)Z
        invoke-static {<<p0|p1>>}, Ljava/lang/Integer;->valueOf(I)Ljava/lang/Integer;
        move-result-object v1
        invoke-virtual {v0, v1}, Ljava/util/ArrayList;->indexOf(Ljava/lang/Object;)I
        move-result v0
        return v0  #! return branch: select"#

    a_secret_in_a_reference_is_no_data_for_its_fields: r#"
        uncaught = "terminates"
        ---
        .field f:I
        new v1, LCase;
        filled-new-array {v1, v1}, [LCase;
        move-result-object v0
        aget-object v0, v0, <<p0|p1>>
        iget v0, v0, LCase;->f:I
        return v0  #! return branch: select"#

    the_fields_of_what_a_source_gives_are_data: r#"
        uncaught = "terminates"
        ---
        .field inner:LCase;
        .field f:I
        invoke-static {}, LCase;-><<secret|plain>>()LCase;
        move-result-object v0
        iget-object v0, v0, LCase;->inner:LCase;
        iget v0, v0, LCase;->f:I
        return v0  #! return data: iget iget
        .method static secret()LCase;  #: source H
        invoke-static {}, LCase;->plain()LCase;
        move-result-object v0
        return-object v0
        .method static plain()LCase;
        new v0, LCase;
        new v1, LCase;
        iput-object v1, v0, LCase;->inner:LCase;
        return-object v0"#

    a_call_that_drops_its_model_still_only_reads_what_that_reads: r#"
        uncaught = "terminates"
        ---
        invoke-static {p0}, LLib;->make(I)Ljava/lang/Object;
        move-result-object v0
        invoke-virtual {v0}, Ljava/lang/Object;->toString()Ljava/lang/String;
        move-result-object v0
        const-string v1, "a"
        invoke-virtual {<<v0|v1>>}, Ljava/lang/String;->toUpperCase()Ljava/lang/String;
        move-result-object v0
        invoke-virtual {v0}, Ljava/lang/String;->length()I
        move-result v0
        return v0  #! return data"#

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

    the_arguments_of_unknown_code_decide_its_callbacks: r#"
        uncaught = "terminates"
        ---
        .field static g:I  #: <<L|H>>
        new v0, LTask;
        invoke-static {v0, p0}, LLib;->repeat(Ljava/util/concurrent/Callable;I)V
        return p1
        .class LTask; < Ljava/lang/Object; Ljava/util/concurrent/Callable;
        .method call()Ljava/lang/Object;
        const v0, 0
        sput v0, LCase;->g:I  #! sput branch: callback sput
        return-object v0"#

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

    what_a_sink_lets_through_keeps_its_level: r#"
        uncaught = "terminates"
        lattice.order = [["L", "M"], ["M", "H"]]
        [[sinks]]
        method = "LLib;->log"
        level = "M"
        ---
        .method static run(II)I  #: M, L -> L
        invoke-static {<<p0|p1>>}, LLib;->log(I)I
        move-result v0
        return v0  #! return data: library"#

    a_sink_may_call_back_and_give_a_secret: r#"
        uncaught = "terminates"
        [[sinks]]
        method = "LLib;->log"
        ---
        .field static g:I
        sput <<p0|p1>>, LCase;->g:I
        new v0, LCase;
        invoke-static {v0}, LLib;->log(Ljava/lang/Object;)V  #! sink data: sput sget
        return p1
        .method hashCode()I
        sget v0, LCase;->g:I
        return v0"#

    an_exception_of_a_callback_comes_out_of_the_call: r#"
        uncaught = "terminates"
        ---
        .field static g:I
        sput <<p0|p1>>, LCase;->g:I
        new v1, LCase;
        const v0, 0
        invoke-static {v1}, Ljava/util/Objects;->hashCode(Ljava/lang/Object;)I  catch * :join
        const v0, 1
        :join
        return v0  #! return exception: sput sget exception const
        .method hashCode()I
        sget v0, LCase;->g:I
        div-int v0, v0, v0
        const v0, 0
        return v0"#

    a_null_argument_decides_whether_the_library_throws: r#"
        .method static run(LCase;LCase;)V  #: H, L -> _; throws = "L"
        invoke-static {<<p0|p1>>}, Ljava/util/Objects;->requireNonNull(Ljava/lang/Object;)Ljava/lang/Object;  #! exception exception
        return-void"#

    the_message_of_an_exception_shows_the_index: r#"
        .method static run(II)Ljava/lang/String;  #: H, L -> L
        const v0, 0
        new-array v0, v0, [I
        aget v0, v0, <<p0|p1>>  catch * :handler
        :forever
        goto :forever
        :handler
        move-exception v0
        invoke-virtual {v0}, Ljava/lang/Throwable;->getMessage()Ljava/lang/String;
        move-result-object v0
        return-object v0  #! return data: throw library"#

    the_constructor_of_an_exception_calls_an_override: r#"
        uncaught = "terminates"
        ---
        if-eqz <<p0|p1>>, :join
        new v0, LE;
        :join
        return p1
        .class LE; < Ljava/lang/Exception;
        .method fillInStackTrace()Ljava/lang/Throwable;
        invoke-static {}, LIo;->send()V  #! sink branch: if sink
        return-object p0"#

    the_library_can_tell_which_monitor_is_held: "
        new v1, LCase;
        move-object v2, v1
        if-eqz <<p0|p1>>, :enter
        new v2, LCase;
        :enter
        monitor-enter v2
        invoke-static {v1}, Ljava/lang/Thread;->holdsLock(Ljava/lang/Object;)Z
        move-result v0
        monitor-exit v2
        return v0  #! return branch: if new library library"

    the_library_can_tell_whether_a_monitor_was_entered: "
        new v1, LCase;
        if-eqz <<p0|p1>>, :test
        monitor-enter v1
        :test
        invoke-static {v1}, Ljava/lang/Thread;->holdsLock(Ljava/lang/Object;)Z
        move-result v0
        if-eqz <<p0|p1>>, :done
        monitor-exit v1
        :done
        return v0  #! return branch: if library library"
}
