//! What decides an exception, where it goes, and its level.

crate::tests::fixture::cases! {
    division_throws_on_its_divisor_only: "
        div-int v0, <<p1, p0|p0, p1>>  #! exception exception: signature exception
        return p1  #! return exception: exception return"

    a_wide_remainder_throws_too: r#"
        .method static run(JJ)V  #: H, L -> _; throws = "L"
        rem-long v0, <<p2, p0|p0, p2>>  #! exception exception
        return-void"#

    floating_division_does_not_throw: "
        .method static run(FI)I  #: H, L -> L
        div-float v0, p0, p0
        return p1"

    a_constant_divisor_does_not_throw: "
        const v1, <<0|2>>
        if-eqz p0, :join
        div-int v0, p1, v1  #! exception branch: if
        :join
        return p1  #! return branch: if"

    a_null_reference_throws: r#"
        .field f:I  #: H
        .method static run(LCase;LCase;)V  #: H, L -> _; throws = "L"
        iget v0, <<p0|p1>>, LCase;->f:I  #! exception exception
        return-void"#

    a_tested_reference_is_not_null: r#"
        .field f:I  #: H
        .method static run(LCase;)V  #: H -> _; throws = "L"
        <<if-nez|if-eqz>> p0, :done
        iget v0, p0, LCase;->f:I  #! exception branch
        :done
        return-void"#

    a_monitor_throws_on_null: r#"
        .method static run(LCase;LCase;)V  #: H, L -> _; throws = "L"
        monitor-enter <<p0|p1>>  #! exception exception
        monitor-exit <<p0|p1>>
        return-void"#

    /// The verifier lets any object stand for an interface.
    calling_an_interface_that_the_object_lacks_throws: "
        new v1, LYes;
        if-eqz <<p0|p1>>, :call
        new v1, LCase;
        :call
        const v0, 0
        invoke-interface {v1}, LI;->m()V  catch * :join
        const v0, 1
        :join
        return v0  #! return exception: if exception const
        .class interface abstract LI;
        .method abstract m()V
        .class LYes; < Ljava/lang/Object; LI;
        .method m()V
        return-void"

    an_index_throws: r#"
        .method static run(II[I)V  #: H, L, L[H] -> _; throws = "L"
        aget v0, p2, <<p0|p1>>  #! exception exception
        return-void"#

    a_length_decides_whether_an_index_throws: r#"
        .method static run(II)V  #: H, L -> _; throws = { "Ljava/lang/IndexOutOfBoundsException;" = "L" }
        new-array v0, <<p0|p1>>, [I
        aget v0, v0, p1  #! exception exception
        return-void"#

    a_tested_index_is_in_range: r#"
        .method static run([II)V  #: L[H], H -> _; throws = "L"
        array-length v0, p0
        if-ltz p1, :done
        <<if-gt|if-ge>> p1, v0, :done
        aget v0, p0, p1  #! exception branch
        :done
        return-void"#

    a_tested_index_may_be_negative: r#"
        .method static run([II)V  #: L[H], H -> _; throws = "L"
        array-length v0, p0
        <<nop|if-ltz p1, :done>>
        if-ge p1, v0, :done
        aget v0, p0, p1  #! exception branch
        :done
        return-void"#

    a_counter_stays_in_range: r#"
        .method static run([II)V  #: L[H], H -> _; throws = "L"
        array-length v0, p0
        const v1, <<-1|0>>
        if-eqz p1, :done
        :loop
        if-ge v1, v0, :done
        aget v2, p0, v1  #! exception branch
        add-int/lit8 v1, v1, 1
        goto :loop
        :done
        return-void"#

    array_data_may_not_fit: r#"
        .method static run(II)V  #: H, L -> _; throws = { "Ljava/lang/IndexOutOfBoundsException;" = "L" }
        new-array v0, <<p0|p1>>, [I
        fill-array-data v0, :data  #! exception exception
        return-void
        :data
        .array-data 4
        7
        .end array-data"#

    a_negative_length_throws: r#"
        .method static run(II)V  #: H, L -> _; throws = "L"
        new-array v0, <<p0|p1>>, [I  #! exception exception
        return-void"#

    a_cast_throws_on_its_object: r#"
        .method static run(Ljava/lang/Object;)V  #: H -> _; throws = "L"
        check-cast p0, <<LCase|Ljava/lang/Object>>;  #! exception exception
        return-void"#

    an_array_store_throws_on_its_value: r#"
        .method static run(Ljava/lang/Object;)V  #: H -> _; throws = "L"
        const v0, 1
        new-array v1, v0, [<<LCase|Ljava/lang/Object>>;
        const v0, 0
        aput-object p0, v1, v0  #! exception exception
        return-void"#

    /// The null check comes first, so the secret index does not decide it.
    a_check_does_not_depend_on_later_ones: r#"
        .method static run([II)V  #: <<H|L>>, H -> _; throws = { "Ljava/lang/NullPointerException;" = "L" }
        aget v0, p0, p1  #! exception exception
        return-void"#

    /// The store check runs only if the secret index is in range.
    a_check_depends_on_earlier_ones: r#"
        .method static run(IILjava/lang/Object;)V  #: H, L, L -> _; throws = { "Ljava/lang/ArrayStoreException;" = "L" }
        const v0, 1
        new-array v1, v0, [LCase;
        aput-object p2, v1, <<p0|p1>>  #! exception exception
        return-void"#

    a_handler_is_in_the_region: "
        const v0, 0
        div-int v1, p1, p0  catch * :handler
        :join
        return v0  #! return exception: exception const
        :handler
        const <<v0|v1>>, 1
        goto :join"

    what_an_exception_skips_is_in_the_region: "
        const v0, 0
        div-int v1, p1, p0  catch * :join
        const <<v0|v1>>, 1
        :join
        return v0  #! return exception: exception const"

    an_instruction_that_throws_assigns_nothing: "
        move v0, <<p0|p1>>
        div-int v0, p1, p1  catch * :join
        :join
        return v0  #! return data: move join"

    a_handler_sees_the_registers_at_the_throw: "
        move v0, <<p0|p1>>
        div-int v1, p1, p1  catch * :handler
        return p1
        :handler
        return v0  #! return data: move"

    handlers_are_tried_in_order: "
        div-int v0, p1, p1  catch <<Ljava/lang/Error;|Ljava/lang/Exception;>> :first catch * :second
        :first
        return p1
        :second
        return p0  #! return data"

    an_object_that_is_caught_goes_no_further: r#"
        invoke-static {p0, p1}, LCase;->inner(II)V  catch * :outer
        return p1
        :outer
        move-exception v0
        check-cast v0, LFault;  catch * :other
        iget v1, v0, LFault;->code:I  catch * :other
        sput v1, LCase;->seen:I  #! sput data
        :other
        return p1
        .field static seen:I  #: L
        .method static inner(II)V
        new v0, LFault;
        iput p0, v0, LFault;->code:I
        if-eqz p1, :second
        throw v0  catch <<Ljava/lang/Error;|Ljava/lang/Exception;>> :second
        :second
        new v0, LFault;
        throw v0
        .class LFault; < Ljava/lang/RuntimeException;
        .field code:I"#

    a_handler_of_another_class_lets_it_escape: "
        div-int v0, p1, p0  catch Ljava/lang/<<NullPointer|Runtime>>Exception; :join  #! exception exception
        :join
        return p1  #! return exception"

    an_exception_of_unknown_class_may_or_may_not_be_caught: "
        .method static run(Ljava/lang/Throwable;Ljava/lang/Throwable;)I  #: H, L -> L
        const v0, 0
        throw <<p0|p1>>  catch Ljava/io/IOException; :io catch * :join
        :io
        const v0, 1
        :join
        return v0  #! return exception: exception const"

    throw_takes_its_object: r#"
        .method static run(I)V  #: H -> _; throws = "L"
        new v0, Ljava/lang/Error;
        if-eqz p0, :throw
        new <<v0|v1>>, Ljava/lang/Exception;
        :throw
        throw v0  #! throw branch: if new throw"#

    throw_takes_se: r#"
        .method static run(II)V  #: H, L -> _; throws = "L"
        new v0, Ljava/lang/Error;
        if-eqz <<p0|p1>>, :done
        throw v0  #! throw branch: if throw
        :done
        return-void"#

    an_escaping_exception_shows_its_message: r#"
        .method static run(Ljava/lang/String;Ljava/lang/String;)V  #: H, L -> _; throws = "L"
        new-instance v0, Ljava/lang/Error;
        invoke-direct {v0, <<p0|p1>>}, Ljava/lang/Error;-><init>(Ljava/lang/String;)V
        throw v0  #! throw data: library throw"#

    /// The handler runs either way, but which of two exceptions it gets is secret.
    move_exception_takes_the_level_of_the_exception: "
        .method static run(II)Ljava/lang/Object;  #: H, L -> L
        new v1, Ljava/lang/Error;
        div-int v0, p1, <<p0|p1>>  catch * :handler
        throw v1  catch * :handler
        :handler
        move-exception v0
        return-object v0  #! return exception: exception return"

    move_exception_takes_se: "
        .method static run(II)Ljava/lang/Object;  #: H, L -> L
        new v1, Ljava/lang/Error;
        const v0, 0
        if-eqz p0, :join
        if-eqz p1, :other
        throw v1  catch * :handler
        :other
        throw v1  catch * :handler
        :handler
        move-exception <<v0|v1>>
        :join
        return-object v0  #! return branch: if move-exception"

    a_thrown_object_keeps_its_fields: "
        invoke-static {<<p0|p1>>}, LCase;->fail(I)V  catch LE; :handler
        return p1
        :handler
        move-exception v0
        iget v0, v0, LE;->f:I
        return v0  #! return data: iput iget
        .method static fail(I)V
        new v0, LE;
        iput p0, v0, LE;->f:I
        throw v0
        .class LE; < Ljava/lang/Exception;
        .field f:I"

    a_rethrown_exception_keeps_its_level: r#"
        .method static run(II)V  #: H, L -> _; throws = "L"
        div-int v0, p1, <<p0|p1>>  catch * :handler
        return-void
        :handler
        move-exception v0
        throw v0  #! throw exception: exception"#

    a_secret_exception_may_escape: r#"
        .method static run(II)V  #: H, L -> _; throws = "<<L|H>>"
        div-int v0, p1, p0  #! exception exception
        return-void"#

    /// A run that returns shows that nothing was thrown.
    a_secret_exception_guards_the_result: r#"
        .method static run(II)I  #: H, L -> <<L|H>>; throws = "H"
        div-int v0, p1, p0
        return p1  #! return exception: exception"#

    each_class_has_its_own_level: r#"
        .method static run(II)V  #: H, L -> _; throws = { "Ljava/lang/ArithmeticException;" = "H", "*" = "L" }
        new-array v0, <<p0|p1>>, [I  #! exception exception
        div-int v0, p1, p0
        return-void"#

    a_public_exception_may_not_follow_a_secret_one: r#"
        .method static run(II)V  #: H, L -> _; throws = { "Ljava/lang/ArithmeticException;" = "H", "*" = "L" }
        div-int v0, p1, <<p0|p1>>
        new-array v0, p1, [I  #! exception exception: exception
        return-void"#

    the_level_of_a_class_covers_its_subclasses: r#"
        .method static run(II)V  #: H, L -> _; throws = { "Ljava/lang/<<Error|Exception>>;" = "H", "*" = "L" }
        div-int v0, p1, p0  #! exception exception
        return-void"#

    the_nearest_class_gives_the_level: r#"
        [[methods]]
        method = "LCase;->run"
        args = ["H", "L"]
        throws = { "Ljava/lang/Exception;" = "<<H|L>>", "Ljava/lang/RuntimeException;" = "<<L|H>>", "*" = "L" }
        ---
        .method static run(II)V
        div-int v0, p1, p0  #! exception exception
        return-void"#

    an_exception_of_unknown_class_has_the_lowest_level_that_it_may: r#"
        .method static run(Ljava/lang/Exception;)V  #: H -> _; throws = { "<<Ljava/io/IOException;|Ljava/lang/String;>>" = "L", "*" = "H" }
        throw p0  #! throw data"#

    a_crash_is_not_observed_if_it_terminates: r#"
        uncaught = "<<observed|terminates>>"
        ---
        div-int v0, p1, p0  #! exception exception
        return p1  #! return exception"#

    a_caller_that_catches_observes_the_exception: r#"
        uncaught = "terminates"
        ---
        const v0, 0
        invoke-static {p0}, LCase;->outer(I)V  catch Ljava/lang/<<Runtime|NullPointer>>Exception; :join
        const v0, 1
        :join
        return v0  #! return exception: invoke exception invoke-result const
        .method static outer(I)V
        invoke-static {p0}, LCase;->inner(I)V
        return-void
        .method static inner(I)V
        div-int v0, p0, p0
        return-void"#

    what_runs_before_a_crash_is_guarded: r#"
        uncaught = "terminates"
        ---
        if-eqz p0, :done
        <<invoke-static {}, LIo;->send()V|nop>>  #! sink branch: if
        new v0, Ljava/lang/Error;
        throw v0
        :done
        return p1"#

    the_rounds_of_a_loop_that_can_only_crash_are_not_observed: r#"
        uncaught = "terminates"
        ---
        :loop
        invoke-static {}, LIo;->send()V  #! sink branch: if
        add-int/lit8 p0, p0, -1
        if-nez p0, :loop
        <<return p1|nop>>
        new v0, Ljava/lang/Error;
        throw v0"#

    a_handler_for_exhaustion_is_typed: "
        const v0, 0
        and-int/lit16 v1, <<p0|p1>>, 0x7fff
        new-array v1, v1, [I  catch Ljava/lang/OutOfMemoryError; :full catch * :full
        :join
        return v0  #! return exception
        :full
        const v0, 1
        goto :join"

    a_tested_divisor_is_not_zero: r#"
        .method static run(II)V  #: H, L -> _; throws = "L"
        <<if-ltz|if-lez>> p0, :done
        div-int v0, p1, p0  #! exception branch
        :done
        return-void"#

    a_tested_object_passes_its_cast: r#"
        .method static run(Ljava/lang/Object;)V  #: H -> _; throws = "L"
        instance-of v0, p0, LCase;
        <<if-nez|if-eqz>> v0, :done
        check-cast p0, LCase;  #! exception branch
        :done
        return-void"#

    a_masked_index_is_in_range: r#"
        .method static run(II)V  #: H, L -> _; throws = "L"
        filled-new-array {p1, p1}, [I
        move-result-object v0
        and-int/lit8 v1, p0, <<2|1>>
        aget v0, v0, v1  #! exception exception
        return-void"#
}
