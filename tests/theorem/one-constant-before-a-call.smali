# The certificate must hold: v1 is 1 on both sides of the secret branch.
#entry LMain;->f0
#policy uncaught = 'terminates'
#policy lattice.order = [['L', 'A'], ['L', 'B'], ['A', 'H'], ['B', 'H']]
#policy [[methods]]
#policy method = 'LMain;->f0'
#policy args = ['H', 'L']
#policy returns = 'L'

.class public LBox;
.super Ljava/lang/Object;
.method public constructor <init>(II)V
    .registers 16
    invoke-direct {v13}, Ljava/lang/Object;-><init>()V
    move-object v12, v13
    return-void
.end method

.class public LBox0;
.super LBox;
.method public constructor <init>(II)V
    .registers 16
    invoke-direct {v13, v14, v15}, LBox;-><init>(II)V
    move-object v12, v13
    return-void
.end method

.class public LBox1;
.super LBox;
.method public constructor <init>(II)V
    .registers 16
    invoke-direct {v13, v14, v15}, LBox;-><init>(II)V
    move-object v12, v13
    return-void
.end method

.class public LBox2;
.super LBox0;
.method public constructor <init>(II)V
    .registers 16
    invoke-direct {v13, v14, v15}, LBox0;-><init>(II)V
    move-object v12, v13
    return-void
.end method

.class public LBox3;
.super LBox;

.class public LMain;
.super Ljava/lang/Object;
.method public static f0(II)I
    .registers 16
    new-instance v8, LBox2;
    invoke-direct {v8, v15, v15}, LBox2;-><init>(II)V
    move-object v12, v8
    const/4 v1, 0
    move v2, v14
    const/4 v8, 2
    new-array v5, v8, [I
    new-instance v8, LBox1;
    invoke-direct {v8, v15, v15}, LBox1;-><init>(II)V
    move-object v6, v8
    move-object v10, v5
    if-nez v12, :s5
    const/4 v1, 1
    if-eqz v2, :s4
    const/4 v1, 1
    :s4
    invoke-virtual {v6}, Ljava/lang/Object;->getClass()Ljava/lang/Class;
    move-result-object v10
    :s5
    return v1
.end method
