# The caller's box holds secret elements, which no instruction loads before the sink gets them.
#entry LMain;->pass
#policy [[sinks]]
#policy method = 'LMain;->show'
#policy [[fields]]
#policy field = 'LBox;->list:[I'
#policy level = 'L[H]'

.class public LBox;
.super Ljava/lang/Object;
.field public list:[I

.class public LMain;
.super Ljava/lang/Object;
.method public static show(Ljava/lang/Object;)V
    .locals 0
    return-void
.end method
.method public static pass(LBox;)V
    .locals 0
    invoke-static {p0}, LMain;->show(Ljava/lang/Object;)V
    return-void
.end method
