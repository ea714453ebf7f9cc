# The certificate must hold: v1 is 0 on both sides of the secret branch.
#entry LMain;->f0
#policy uncaught = 'terminates'
#policy lattice.order = [['L', 'H']]
#policy [[methods]]
#policy method = 'LMain;->f0'
#policy args = ['H', 'L']
#policy returns = 'L'
#policy throws = { 'LFirst;' = 'H', '*' = 'L' }
#policy [[sinks]]
#policy method = 'LMain;->send0'
#policy level = 'L'

.class public LMain;
.super Ljava/lang/Object;
.method public static send0(I)V
    .locals 1
    return-void
.end method
.method public static f0(II)I
    .registers 16
    move v0, v15
    const/4 v1, 0
    const-string v9, "ab"
    if-nez v14, :s2
    move v1, v1
    :s2
    invoke-virtual {v9}, Ljava/lang/String;->intern()Ljava/lang/String;
    move-result-object v8
    if-ne v8, v9, :s9
    move v1, v0
    :s9
    move v8, v1
    invoke-static {v8}, LMain;->send0(I)V
    return v15
.end method
