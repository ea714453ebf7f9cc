# The certificate must hold: v0 is 1 on both sides of the secret branch.
#entry LMain;->f0
#policy uncaught = 'terminates'
#policy lattice.order = [['L', 'A'], ['L', 'B'], ['A', 'H'], ['B', 'H']]
#policy [[methods]]
#policy method = 'LMain;->f0'
#policy args = ['A', 'L']
#policy returns = 'L'
#policy throws = 'B'
#policy [[sinks]]
#policy method = 'LMain;->send1'
#policy level = 'L'

.class public LLazy0;
.super Ljava/lang/Object;
.field public static x:I

.class public LMain;
.super Ljava/lang/Object;
.method public static send1(I)V
    .locals 1
    return-void
.end method
.method public static f0(II)I
    .registers 16
    move v0, v15
    if-ltz v15, :s3
    const/4 v0, 1
    if-gez v14, :s2
    const/4 v0, 1
    :s2
    if-nez v14, :s3
    sget v8, LLazy0;->x:I
    :s3
    move v8, v0
    invoke-static {v8}, LMain;->send1(I)V
    return v15
.end method
