//! Strong updates: a load has the levels of just the stores that it can see.

crate::tests::fixture::cases! {
    a_store_replaces_the_last: "
        .field static g:I
        sput <<p1|p0>>, LCase;->g:I
        sput <<p0|p1>>, LCase;->g:I
        sget v0, LCase;->g:I
        return v0  #! return data: sput sget"

    a_callee_may_run_out_of_memory_between_its_stores: "
        .field static g:I
        .method static run(II)I #: H, L -> L
        invoke-static {<<p0|p1>>}, LCase;->fill(I)V catch Ljava/lang/OutOfMemoryError; :on
        :on
        sget v0, LCase;->g:I
        return v0  #! return data: sput sget
        .method static fill(I)V
        sput p0, LCase;->g:I
        const v0, 0x7fffffff
        new-array v0, v0, [J
        const v0, 0
        sput v0, LCase;->g:I
        return-void"

    a_replaced_object_is_not_loaded: "
        .field static g:LCase;
        .field f:I
        new v0, LCase;
        iput p0, v0, LCase;->f:I
        new v1, LCase;
        sput-object <<v1|v0>>, LCase;->g:LCase;
        sput-object <<v0|v1>>, LCase;->g:LCase;
        sget-object v0, LCase;->g:LCase;
        iget v0, v0, LCase;->f:I
        return v0  #! return data: iput iget"

    a_store_on_one_path_replaces_nothing: "
        .field static g:I
        sput p0, LCase;->g:I
        if-eqz p1, <<:late|:early>>
        nop
        :early
        sput p1, LCase;->g:I
        :late
        sget v0, LCase;->g:I
        return v0  #! return data: sput sget"

    a_store_in_a_callee_replaces_the_last: "
        .field static g:I
        sput p0, LCase;->g:I
        invoke-static {p1}, LCase;->clear(I)V
        sget v0, LCase;->g:I
        return v0  #! return data: sput sget
        .method static clear(I)V
        <<if-eqz p0, :done|nop>>
        sput p0, LCase;->g:I
        :done
        return-void"

    a_store_that_throws_replaces_nothing: "
        .field f:I
        new v0, LCase;
        iput p0, v0, LCase;->f:I
        move-object v1, v0
        if-eqz p1, :store
        const <<v1|v2>>, 0
        :store
        iput p1, v1, LCase;->f:I  catch * :join
        :join
        iget v0, v0, LCase;->f:I
        return v0  #! return data: iput iget"

    a_callee_that_throws_keeps_its_stores: "
        .field static g:I
        invoke-static {p0, p1}, LCase;->work(II)V  catch * :join
        :join
        sget v0, LCase;->g:I
        return v0  #! return data: sput sget
        .method static work(II)V
        sput p0, LCase;->g:I
        <<div-int|add-int>> v0, p1, p1
        sput p1, LCase;->g:I
        return-void"

    the_next_call_of_an_entry_point_sees_the_last: "
        .field static g:I
        sget v0, LCase;->g:I
        sput p0, LCase;->g:I
        <<nop|sput p1, LCase;->g:I>>
        return v0  #! return data: sput sget"

    the_next_call_sees_what_an_exception_left: "
        .field static g:I
        sget v0, LCase;->g:I
        sput p0, LCase;->g:I
        <<div-int|add-int>> v1, p1, p1
        sput p1, LCase;->g:I
        return v0  #! return data: sput sget"

    a_store_to_one_of_two_objects_replaces_nothing: "
        .field f:I
        new v0, LCase;
        move-object v1, v0
        if-eqz p1, :join
        new <<v1|v2>>, LCase;
        :join
        iput p0, v0, LCase;->f:I
        iput p1, v1, LCase;->f:I
        iget v0, v0, LCase;->f:I
        return v0  #! return data: iput iget"

    an_object_of_an_earlier_round_is_not_updated: r#"
        uncaught = "terminates"
        ---
        .field f:I
        const v0, 0
        :loop
        move-object v1, v0
        new v0, LCase;
        iput p1, v0, LCase;->f:I
        if-nez v1, :done
        iput <<p0|p1>>, v0, LCase;->f:I
        goto :loop
        :done
        iget v0, v1, LCase;->f:I
        return v0  #! return data: iput iget"#

    an_object_of_an_earlier_call_is_not_updated: r#"
        uncaught = "terminates"
        ---
        .field f:I
        .field private static last:LCase;
        sget-object v1, LCase;->last:LCase;
        new v0, LCase;
        sput-object v0, LCase;->last:LCase;
        iput p1, v0, LCase;->f:I
        if-eqz v1, :first
        iget p1, v1, LCase;->f:I
        :first
        iput <<p0|p1>>, v0, LCase;->f:I
        return p1  #! return data: iput iget"#

    a_recursive_call_stores_between_two_others: "
        .field static g:I
        invoke-static {p0, p1}, LCase;->down(II)I
        move-result v0
        return v0  #! return data: sput sget
        .method static down(II)I
        sput p1, LCase;->g:I
        if-eqz p1, :read
        add-int/lit8 v0, p1, -1
        invoke-static {p0, v0}, LCase;->down(II)I
        :read
        sget v0, LCase;->g:I
        sput <<p0|p1>>, LCase;->g:I
        return v0"

    another_thread_may_store_at_any_time: r#"
        uncaught = "terminates"
        ---
        .field static g:I
        new v0, LWorker;
        iput <<p0|p1>>, v0, LWorker;->value:I
        invoke-virtual {v0}, LWorker;->start()V
        sput p1, LCase;->g:I
        sget v0, LCase;->g:I
        return v0  #! return data: iput iget sput sget
        .class LWorker; < Ljava/lang/Thread;
        .field value:I
        .method run()V
        iget v0, p0, LWorker;->value:I
        sput v0, LCase;->g:I
        return-void"#

    the_library_may_store_out_of_order: "
        const v1, 0
        filled-new-array {v1}, [I
        move-result-object v0
        aput p1, v0, v1
        invoke-static {v0, <<p0|p1>>}, Ljava/util/Arrays;->fill([II)V
        aget v0, v0, v1
        return v0  #! return data: library aget"

    an_object_that_was_given_out_is_not_updated: r#"
        uncaught = "terminates"
        ---
        .field f:I
        .method static run(LCase;II)LCase;  #: L, H, L -> L
        new v0, LCase;
        iput p2, v0, LCase;->f:I
        iget v1, p0, LCase;->f:I
        invoke-static {v1}, LIo;->send(I)V  #! sink data: iput iget
        iput <<p1|p2>>, v0, LCase;->f:I
        return-object v0"#
}
