# The certificate must hold, though only endless recursion keeps the secret from the sink.
#entry LMain;->f0
#policy uncaught = 'terminates'
#policy lattice.order = [['L', 'H']]
#policy [[methods]]
#policy method = 'LMain;->f0'
#policy args = ['H', 'L']
#policy returns = 'L'
#policy [[sinks]]
#policy method = 'LMain;->send0'
#policy level = 'L'

.class public LBox;
.super Ljava/lang/Object;
.field public a:I
.method public constructor <init>(II)V
    .registers 16
    invoke-direct {v13}, Ljava/lang/Object;-><init>()V
    move-object v12, v13
    return-void
.end method
.method public m([III)I
    .registers 16
    const/4 v1, 1
    new-instance v8, LBox;
    invoke-direct {v8, v15, v15}, LBox;-><init>(II)V
    move-object v6, v8
    sput v14, LMain;->a:I
    sget v1, LMain;->a:I
    new-instance v8, LBox2;
    invoke-direct {v8, v15, v15}, LBox2;-><init>(II)V
    move-object v6, v8
    return v1
.end method

.class public LBox0;
.super LBox;
.method public constructor <init>(II)V
    .registers 16
    invoke-direct {v13, v14, v15}, LBox;-><init>(II)V
    move-object v12, v13
    iput v14, v12, LBox;->a:I
    iget v8, v12, LBox;->a:I
    invoke-static {v8}, LMain;->send0(I)V
    return-void
.end method

.class public LBox1;
.super LBox0;
.method public m([III)I
    .registers 16
    const/4 v1, -1
    return v1
.end method

.class public LBox2;
.super LBox0;
.method public constructor <init>(II)V
    .registers 16
    invoke-direct {v13, v14, v15}, LBox0;-><init>(II)V
    move-object v12, v13
    const/4 v8, 2
    new-array v13, v8, [I
    move v2, v14
    move-object v8, v12
    move-object v6, v8
    invoke-virtual {v6, v13, v14, v2}, LBox;->m([III)I
    move-result v14
    return-void
.end method

.class public LBox3;
.super LBox;
.method public m([III)I
    .registers 16
    return v14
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
    const/4 v8, 2
    new-array v13, v8, [I
    move v0, v15
    const/4 v1, 1
    move v2, v14
    const/4 v8, 2
    new-array v5, v8, [I
    new-instance v8, LBox;
    invoke-direct {v8, v15, v15}, LBox;-><init>(II)V
    move-object v6, v8
    invoke-virtual {v6, v13, v2, v0}, LBox;->m([III)I
    move-result v1
    sget v15, LMain;->a:I
    invoke-virtual {v6, v5, v1, v15}, LBox;->m([III)I
    move-result v1
    return v0
.end method
