//! Class initializers, which run at the first use of their class.

crate::tests::fixture::cases! {
    an_allocation_runs_the_initializer_of_a_superclass: "
        .field static g:I  #: <<L|H>>
        if-eqz p0, :join
        new v0, LSub;
        :join
        return p1
        .class LSub; < LLazy;
        .class LLazy;
        .method static <clinit>()V
        const v0, 1
        sput v0, LCase;->g:I  #! sput branch: if sput
        return-void"

    a_static_call_in_a_callee_runs_the_initializer: "
        if-eqz <<p0|p1>>, :join
        invoke-static {}, LCase;->touch()V
        :join
        return p1
        .method static touch()V
        invoke-static {}, LLazy;->nothing()V
        return-void
        .class LLazy;
        .method static <clinit>()V
        invoke-static {}, LIo;->send()V  #! sink branch: if invoke sink
        return-void
        .method static nothing()V
        return-void"

    a_class_that_was_used_is_initialized: "
        .field static g:I  #: L
        <<nop|sget v0, LLazy;->x:I>>
        if-eqz p0, :join
        sget v0, LLazy;->x:I
        :join
        return p1
        .class LLazy;
        .field static x:I
        .method static <clinit>()V
        const v0, 1
        sput v0, LCase;->g:I  #! sput branch: if
        return-void"

    /// Once it reads a field that changes, what it leaves tells when it ran.
    an_initializer_that_keeps_to_itself_is_silent: "
        .field static g:I
        if-eqz p0, :join
        sget v0, LLazy;->x:I
        :join
        sput p1, LCase;->g:I
        sget v0, LLazy;->x:I
        return v0  #! return branch: if sput sget
        .class LLazy;
        .field static x:I
        .method static <clinit>()V
        <<sget v0, LCase;->g:I|const v0, 1>>
        sput v0, LLazy;->x:I
        return-void"

    the_order_of_a_cycle_of_initializers_shows: "
        if-eqz <<p0|p1>>, :join
        sget v0, LA;->x:I
        :join
        sget v0, LB;->x:I
        return v0  #! return branch: if sput sget
        .class LA;
        .field static x:I
        .method static <clinit>()V
        sget v0, LB;->x:I
        add-int/lit8 v0, v0, 1
        sput v0, LA;->x:I
        return-void
        .class LB;
        .field static x:I
        .method static <clinit>()V
        sget v0, LA;->x:I
        add-int/lit8 v0, v0, 1
        sput v0, LB;->x:I
        return-void"

    a_failing_initializer_guards_what_follows: r#"
        uncaught = "terminates"
        ---
        .field static g:I
        sput p0, LCase;->g:I
        const v0, 0
        sget v1, LLazy;->x:I  catch Ljava/lang/<<Error|Exception>>; :join
        const v0, 1
        :join
        return v0  #! return exception: sput sget exception const
        .class LLazy;
        .field static x:I
        .method static <clinit>()V
        sget v0, LCase;->g:I
        div-int v0, v0, v0
        return-void"#

    a_failing_initializer_decides_whether_a_load_assigns: "
        .field static g:I
        sput <<p0|p1>>, LCase;->g:I
        const v0, 7
        sget v0, LLazy;->x:I  catch * :join
        :join
        return v0  #! return exception: sput sget
        .class LLazy;
        .field static x:I
        .method static <clinit>()V
        sget v0, LCase;->g:I
        div-int v0, v0, v0
        return-void"

    a_failing_initializer_decides_whether_an_allocation_assigns: "
        .field static g:I
        sput <<p0|p1>>, LCase;->g:I
        const v1, 0
        const v0, 0
        new-instance v0, LLazy;  catch * :join
        :join
        if-eqz v0, :done
        const v1, 1
        :done
        return v1  #! return exception: sput sget
        .class LLazy;
        .method static <clinit>()V
        sget v0, LCase;->g:I
        div-int v0, v0, v0
        return-void"

    a_failing_initializer_decides_whether_a_store_happens: "
        .field static g:I
        sput <<p0|p1>>, LCase;->g:I
        sput p1, LLazy;->x:I  catch * :join  #! sput exception
        :join
        return p1
        .class LLazy;
        .field static x:I  #: L
        .method static <clinit>()V
        sget v0, LCase;->g:I
        div-int v0, v0, v0
        return-void"

    /// The first use gets an `ExceptionInInitializerError`, and later ones a `NoClassDefFoundError`.
    the_error_tells_whether_the_class_was_used_before: "
        if-eqz <<p0|p1>>, :join
        sget v0, LLazy;->x:I  catch * :join
        :join
        const v0, 0
        sget v1, LLazy;->x:I  catch Ljava/lang/ExceptionInInitializerError; :first catch * :done
        goto :done
        :first
        const v0, 1
        :done
        return v0  #! return exception: if initializer exception const
        .class LLazy;
        .field static x:I
        .method static <clinit>()V
        new v0, Ljava/lang/RuntimeException;
        throw v0"

    /// An error comes out of an initializer as it is.
    an_error_from_an_initializer_keeps_its_fields: "
        .field static g:I
        sput <<p0|p1>>, LCase;->g:I
        sget v0, LLazy;->x:I  catch LE; :handler
        return p1
        :handler
        move-exception v0
        iget v0, v0, LE;->f:I
        return v0  #! return data: sput sget iput iget
        .class LLazy;
        .field static x:I
        .method static <clinit>()V
        new v0, LE;
        sget v1, LCase;->g:I
        iput v1, v0, LE;->f:I
        throw v0
        .class LE; < Ljava/lang/Error;
        .field f:I"

    an_exception_from_an_initializer_is_the_cause_of_the_error: r#"
        uncaught = "terminates"
        ---
        .field static g:I
        sput <<p0|p1>>, LCase;->g:I
        sget v0, LLazy;->x:I  catch Ljava/lang/ExceptionInInitializerError; :handler
        return p1
        :handler
        move-exception v0
        invoke-virtual {v0}, Ljava/lang/Throwable;->getCause()Ljava/lang/Throwable;
        move-result-object v0
        check-cast v0, LE;
        iget v0, v0, LE;->f:I
        return v0  #! return data: sput sget iput
        .class LLazy;
        .field static x:I
        .method static <clinit>()V
        new v0, LE;
        sget v1, LCase;->g:I
        iput v1, v0, LE;->f:I
        throw v0
        .class LE; < Ljava/lang/RuntimeException;
        .field f:I"#

    the_initializer_of_an_entry_point_runs: "
        .field static g:I
        .method static run()I  #: _ -> L
        sget v0, LCase;->g:I
        return v0  #! return data: source sput sget
        .method static <clinit>()V
        const v0, 0
        invoke-static {}, LCase;->pin()I
        move-result <<v0|v1>>
        sput v0, LCase;->g:I
        return-void
        .method static pin()I  #: source H
        const v0, 1
        return v0"

    the_caller_of_an_entry_point_sees_its_initializer_fail: "
        .method static run()I  #: _ -> L
        const v0, 0  #! exception exception
        return v0
        .method static <clinit>()V
        invoke-static {}, LCase;->pin()I
        move-result v0
        <<div-int|add-int>> v0, v0, v0
        return-void
        .method static pin()I  #: source H
        const v0, 1
        return v0"

    an_error_from_an_initializer_passes_through_a_callee: "
        .field static g:I
        sput <<p0|p1>>, LCase;->g:I
        invoke-static {}, LCase;->touch()V  catch LE; :handler catch * :other
        :other
        return p1
        :handler
        move-exception v0
        iget v0, v0, LE;->f:I
        return v0  #! return data: sput sget iput iget
        .method static touch()V
        new v0, LLazy;
        return-void
        .class LLazy;
        .method static <clinit>()V
        new v0, LE;
        sget v1, LCase;->g:I
        iput v1, v0, LE;->f:I
        throw v0
        .class LE; < Ljava/lang/Error;
        .field f:I"

    /// If the subclass is used first, its superclass's initializer runs before its own, and reads 0.
    an_initializer_that_reads_a_subclass_is_not_silent: "
        if-eqz p0, :join
        sget v0, LSub;->x:I
        :join
        sget v0, LBase;->y:I
        return v0  #! return branch: if sput sget
        .class LBase;
        .field static y:I
        .method static <clinit>()V
        sget v0, LSub;->x:I
        sput v0, LBase;->y:I
        return-void
        .class LSub; < <<LBase;|Ljava/lang/Object;>>
        .field static x:I
        .method static <clinit>()V
        const v0, 1
        sput v0, LSub;->x:I
        return-void"

    an_initializer_that_changes_an_older_object_is_not_silent: r#"
        uncaught = "terminates"
        ---
        sget-object v1, LTable;->all:[I
        if-eqz p0, :join
        new v0, LLazy;
        :join
        aget v0, v1, p1
        return v0  #! return branch: if aput aget
        .class LTable;
        .field static all:[I
        .method static <clinit>()V
        const v0, 1
        new-array v0, v0, [I
        sput-object v0, LTable;->all:[I
        return-void
        .class LLazy;
        .method static <clinit>()V
        sget-object v0, LTable;->all:[I
        const v1, 0
        const v2, 1
        <<aput|aget>> v2, v0, v1
        return-void"#
}
