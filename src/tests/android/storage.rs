//! Preferences, databases, files, parcels and streams.

super::apps! {
    a_muxer_numbers_its_tracks_whatever_they_hold: "
        .method static run(Landroid/media/MediaMuxer;)V
        new v1, Landroid/media/MediaFormat;
        <<secret|plain>> v0
        invoke-virtual {v1, v0, v0}, Landroid/media/MediaFormat;->setString($String$String)V
        invoke-virtual {p0, v1}, Landroid/media/MediaMuxer;->addTrack(Landroid/media/MediaFormat;)I
        move-result v0
        v0 = invoke-static {v0}, $String->valueOf(I)$String
        log v0 #! sink branch
        return-void"

    preferences_keep_their_keys_apart: r#"
        .method static run($Editor$SharedPreferences)V
        secret v0
        const-string v1, "a"
        v2 = invoke-interface {p0, v1, v0}, $Editor->putString($String$String)$Editor
        const-string v1, "<<a|b>>"
        v0 = invoke-interface {p1, v1, v1}, $SharedPreferences->getString($String$String)$String
        log v0 #! sink data
        return-void"#

    a_database_gives_back_its_rows: "
        .method static run($SQLiteDatabase)V
        <<secret|plain>> v0
        plain v1
        new v2, $ContentValues
        invoke-virtual {v2, v1, v0}, $ContentValues->put($String$String)V
        invoke-virtual {p0, v1, v1, v2}, $SQLiteDatabase->insert($String$String$ContentValues)J
        const v2, 0
        v0 = invoke-virtual {p0, v1, v2}, $SQLiteDatabase->rawQuery($String[$String)$Cursor
        v0 = invoke-interface {v0, v2}, $Cursor->getString(I)$String
        log v0 #! sink data
        return-void"

    a_file_gives_back_what_it_is_allowed_to_have: "
        allow = { category = 'identifiers', sink = 'files' }
        ---
        .method static run($Context)V
        plain v1
        const v2, 0
        v3 = invoke-virtual {p0, v1, v2}, $Context->openFileOutput($StringI)Ljava/io/FileOutputStream;
        <<secret|plain>> v0
        v0 = invoke-virtual {v0}, $String->getBytes()[B
        invoke-virtual {v3, v0}, Ljava/io/FileOutputStream;->write([B)V
        v3 = invoke-virtual {p0, v1}, $Context->openFileInput($String)Ljava/io/FileInputStream;
        invoke-virtual {v3}, Ljava/io/FileInputStream;->read()I
        move-result v0
        v0 = invoke-static {v0}, $String->valueOf(I)$String
        log v0 #! sink data
        return-void"

    a_stream_is_a_sink_through_its_wrappers: "
        .method static run()V
        plain v0
        new-instance v1, Ljava/io/FileOutputStream;
        invoke-direct {v1, v0}, Ljava/io/FileOutputStream;-><init>($String)V #! sink data
        new-instance v2, Ljava/io/OutputStreamWriter;
        invoke-direct {v2, v1}, Ljava/io/OutputStreamWriter;-><init>(Ljava/io/OutputStream;)V
        <<secret|plain>> v0
        invoke-virtual {v2, v0}, Ljava/io/Writer;->write($String)V
        return-void"

    a_parcel_gives_back_what_was_written: "
        .method static run()V
        v1 = invoke-static {}, $Parcel->obtain()$Parcel
        v2 = invoke-static {}, $Parcel->obtain()$Parcel
        secret v0
        invoke-virtual {v1, v0}, $Parcel->writeString($String)V
        v0 = invoke-virtual {<<v1|v2>>}, $Parcel->readString()$String
        log v0 #! sink data
        return-void"

    a_builder_without_a_model_returns_itself: "
        .method static run()V
        new v1, Landroid/net/Uri%Builder;
        plain v0
        v2 = invoke-virtual {v1, v0}, Landroid/net/Uri%Builder;->scheme($String)Landroid/net/Uri%Builder;
        <<secret|plain>> v0
        invoke-virtual {v2, v0}, Landroid/net/Uri%Builder;->path($String)Landroid/net/Uri%Builder;
        v0 = invoke-virtual {v1}, Landroid/net/Uri%Builder;->toString()$String
        log v0 #! sink data
        return-void"
}
