//! Handlers, tasks and threads.

super::apps! {
    a_threads_priority_is_not_data_in_its_name: "
        .method static run()V
        secret v0
        invoke-virtual {v0}, $String->length()I
        move-result v0
        v1 = invoke-static {}, Ljava/lang/Thread;->currentThread()Ljava/lang/Thread;
        invoke-virtual {v1, v0}, Ljava/lang/Thread;->setPriority(I)V
        v0 = invoke-virtual {v1}, Ljava/lang/Thread;-><<toString|getName>>()$String
        log v0 #! sink data
        return-void"

    a_message_goes_only_to_its_handler: "
        .method static run()V
        new v1, LLoud;
        new v2, $Handler
        v3 = invoke-static {}, $Message->obtain()$Message
        secret v0
        iput-object v0, v3, $Message->obj:$Object
        invoke-virtual {<<v1|v2>>, v3}, $Handler->sendMessage($Message)Z
        return-void
        .class LLoud; < $Handler
        .method handleMessage($Message)V
        iget-object v0, p1, $Message->obj:$Object
        check-cast v0, $String
        log v0 #! sink data
        return-void"

    a_task_passes_its_parameters_and_its_result_on: "
        .method static run()V
        <<secret|plain>> v0
        filled-new-array {v0}, [$Object
        move-result-object v0
        new v1, LTask;
        invoke-virtual {v1, v0}, LTask;->execute([$Object)$AsyncTask
        return-void
        .class LTask; < $AsyncTask
        .method doInBackground([$Object)$Object
        const v0, 0
        aget-object v0, p1, v0
        return-object v0
        .method onPostExecute($Object)V
        check-cast p1, $String
        log p1 #! sink data
        return-void"

    a_posted_runnable_runs: "
        .method static run()V
        new v1, LJob;
        <<secret|plain>> v0
        iput-object v0, v1, LJob;->f:$String
        new v2, $Handler
        invoke-virtual {v2, v1}, $Handler->post($Runnable)Z
        return-void
        .class LJob; < $Object $Runnable
        .field f:$String
        .method run()V
        iget-object v0, p0, LJob;->f:$String
        log v0 #! sink data
        return-void"

    a_thread_runs: "
        .method static run()V
        new v1, LJob;
        invoke-virtual {v1}, LJob;->start()V
        return-void
        .class LJob; < Ljava/lang/Thread;
        .method run()V
        <<secret|plain>> v0
        log v0 #! sink data
        return-void"

    a_secret_decides_whether_a_callback_runs: "
        .method static run()V
        new v1, LJob;
        new v2, $Handler
        <<secret|plain>> v0
        if-eqz v0, :end
        invoke-virtual {v2, v1}, $Handler->post($Runnable)Z
        :end
        return-void
        .class LJob; < $Object $Runnable
        .method run()V
        plain v0
        log v0 #! sink branch
        return-void"

    an_asynchronous_handler_has_its_callback: "
        .method static run()V
        new v1, LLoud;
        const v2, 0
        v1 = invoke-static {v2, v1}, $Handler->createAsync(Landroid/os/Looper;Landroid/os/Handler%Callback;)$Handler
        <<secret|plain>> v0
        v0 = invoke-virtual {v1, v2, v0}, $Handler->obtainMessage(I$Object)$Message
        invoke-virtual {v0}, $Message->sendToTarget()V
        return-void
        .class LLoud; < $Object Landroid/os/Handler%Callback;
        .method handleMessage($Message)Z
        v0 = invoke-virtual {p1}, $Message->toString()$String
        log v0 #! sink data
        const v0, 0
        return v0"
}
