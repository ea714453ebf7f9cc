# The certificate must hold, though only a call that never returns keeps the secret from the sink.
#entry LMain;->f0
#policy uncaught = 'observed'
#policy lattice.order = [['L', 'A'], ['L', 'B'], ['A', 'H'], ['B', 'H']]
#policy [[methods]]
#policy method = 'LMain;->f0'
#policy args = ['H', 'L']
#policy returns = 'H'
#policy throws = { 'LFirst;' = 'A', '*' = 'A' }
#policy [[sinks]]
#policy method = 'LMain;->send0'
#policy level = 'B'

.class public LFirst;
.super Ljava/lang/RuntimeException;
.method public constructor <init>()V
    .locals 1
    invoke-direct {p0}, Ljava/lang/RuntimeException;-><init>()V
    return-void
.end method

.class public LSecond;
.super LFirst;
.method public constructor <init>()V
    .locals 1
    invoke-direct {p0}, LFirst;-><init>()V
    return-void
.end method

.class public LBox;
.super Ljava/lang/Object;
.field public a:I
.method public constructor <init>(II)V
    .registers 16
    invoke-direct {v13}, Ljava/lang/Object;-><init>()V
    move-object v12, v13
    iput v14, v12, LBox;->a:I
    return-void
.end method
.method public m([III)I
    .registers 16
    move v0, v15
    return v0
.end method

.class public LBox0;
.super LBox;
.method public constructor <init>(II)V
    .registers 16
    invoke-direct {v13, v14, v15}, LBox;-><init>(II)V
    move-object v12, v13
    return-void
.end method
.method public m([III)I
    .registers 16
    return v14
.end method

.class public LBox1;
.super LBox;
.method public m([III)I
    .registers 16
    return v14
.end method

.class public LBox2;
.super LBox0;
.method public constructor <init>(II)V
    .registers 16
    invoke-direct {v13, v14, v15}, LBox0;-><init>(II)V
    move-object v12, v13
    return-void
.end method
.method public m([III)I
    .registers 16
    move v0, v15
    const/4 v1, -1
    const/4 v8, 4
    new-array v5, v8, [I
    new-instance v8, LSecond;
    invoke-direct {v8}, LSecond;-><init>()V
    move-object v7, v8
    move-object v10, v5
    const/4 v8, 2
    new-array v8, v8, [Ljava/lang/Object;
    move-object v11, v8
    :s0
    const/4 v8, 1
    aput-object v10, v11, v8
    :e0
    :s1
    sparse-switch v1, :l1
    :s2
    return v0
    :h0_0
    move-exception v7
    sput v1, LMain;->a:I
    goto/32 :s1
    .catchall {:s0 .. :e0} :h0_0
    :l1
    .sparse-switch
    -1 -> :s0
    2 -> :s2
    .end sparse-switch
.end method

.class public LBox3;
.super LBox;
.method public m([III)I
    .registers 16
    const/4 v1, 1
    return v1
.end method

.class public LMain;
.super Ljava/lang/Object;
.field public static a:I
.method public static send0(I)V
    .locals 1
    return-void
.end method
.method public static f0(II)I
    .registers 16
    new-instance v8, LBox0;
    invoke-direct {v8, v14, v15}, LBox0;-><init>(II)V
    move-object v12, v8
    move v0, v15
    const/4 v8, 2
    new-array v5, v8, [I
    new-instance v8, LBox2;
    invoke-direct {v8, v15, v15}, LBox2;-><init>(II)V
    move-object v6, v8
    invoke-virtual {v6, v5, v0, v0}, LBox;->m([III)I
    move-result v15
    iget v8, v12, LBox;->a:I
    invoke-static {v8}, LMain;->send0(I)V
    sget v8, LMain;->a:I
    invoke-static {v8}, LMain;->send0(I)V
    return v15
.end method
