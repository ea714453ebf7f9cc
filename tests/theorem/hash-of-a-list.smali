# A list may be asked for its hash code.
#entry LMain;->f0
#policy uncaught = 'terminates'
#policy lattice.order = [['L', 'A'], ['L', 'B'], ['L', 'C'], ['A', 'H'], ['B', 'H'], ['C', 'H']]

.class public LMain;
.super Ljava/lang/Object;
.method public static f0(II)I
    .registers 16
    move v2, v14
    const/4 v8, 4
    new-array v5, v8, [I
    move-object v10, v5
    new-instance v8, Ljava/util/ArrayList;
    invoke-direct {v8}, Ljava/util/ArrayList;-><init>()V
    move-object v11, v8
    move-object v10, v11
    if-eqz v2, :s4
    invoke-virtual {v10}, Ljava/lang/Object;->hashCode()I
    move-result v15
    :s4
    return v15
.end method
