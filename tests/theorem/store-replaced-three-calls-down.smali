# The certificate must hold: the secret is overwritten by a callee of a callee.
#entry LMain;->f0
#policy uncaught = 'observed'
#policy lattice.order = [['L', 'A'], ['L', 'B'], ['A', 'H'], ['B', 'H']]
#policy [[methods]]
#policy method = 'LMain;->f0'
#policy args = ['B', 'L']
#policy returns = 'A'
#policy throws = 'H'
#policy [[sinks]]
#policy method = 'LMain;->send1'
#policy level = 'L'

.class public LBox;
.super Ljava/lang/Object;
.method public constructor <init>(II)V
    .registers 16
    invoke-direct {v13}, Ljava/lang/Object;-><init>()V
    move-object v12, v13
    sput v14, LMain;->a:I
    sget v15, LMain;->a:I
    return-void
.end method

.class public LBox0;
.super LBox;

.class public LBox1;
.super LBox;
.method public constructor <init>(II)V
    .registers 16
    invoke-direct {v13, v14, v15}, LBox;-><init>(II)V
    move-object v12, v13
    return-void
.end method

.class public LBox2;
.super LBox;
.method public constructor <init>(II)V
    .registers 16
    invoke-direct {v13, v14, v15}, LBox;-><init>(II)V
    move-object v12, v13
    return-void
.end method

.class public LBox3;
.super LBox0;

.class public LMain;
.super Ljava/lang/Object;
.field public static a:I
.field public static box:LBox;
.method public static send1(I)V
    .locals 1
    return-void
.end method
.method public static f0(II)I
    .registers 16
    new-instance v8, LBox1;
    invoke-direct {v8, v15, v15}, LBox1;-><init>(II)V
    move-object v12, v8
    move v0, v15
    const/4 v1, -1
    new-instance v8, LBox;
    invoke-direct {v8, v14, v15}, LBox;-><init>(II)V
    move-object v6, v8
    invoke-static {v15, v15}, LMain;->f3(II)I
    move-result v14
    sget v1, LMain;->a:I
    sget-object v6, LMain;->box:LBox;
    instance-of v8, v12, LBox1;
    if-eqz v8, :s8
    check-cast v12, LBox1;
    :s8
    move v8, v1
    invoke-static {v8}, LMain;->send1(I)V
    return v0
.end method
.method public static f3(II)I
    .registers 16
    const/4 v1, 0
    new-instance v8, LBox2;
    invoke-direct {v8, v15, v15}, LBox2;-><init>(II)V
    move-object v6, v8
    sget-object v6, LMain;->box:LBox;
    return v1
.end method
