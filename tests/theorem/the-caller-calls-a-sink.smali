# The caller gives a secret to a sink that is an entry point, which is no output of the program.
#entry LMain;->f0
#entry all
#policy uncaught = 'observed'
#policy lattice.order = [['L', 'H']]
#policy [[sinks]]
#policy method = 'LMain;->show'
#policy level = 'L'
#policy [[fields]]
#policy field = 'LBox;->list:[I'
#policy level = 'L[H]'

.class public LFirst;
.super Ljava/lang/RuntimeException;
.method public constructor <init>()V
    .locals 1
    invoke-direct {p0}, Ljava/lang/RuntimeException;-><init>()V
    return-void
.end method

.class public interface abstract LShape;
.super Ljava/lang/Object;
.method public abstract m([III)I
.end method

.class public LBox;
.super Ljava/lang/Object;
.implements LShape;
.field public list:[I
.method public constructor <init>(II)V
    .registers 16
    invoke-direct {v13}, Ljava/lang/Object;-><init>()V
    move-object v12, v13
    return-void
.end method

.class public LBox0;
.super LBox;
.method public toString()Ljava/lang/String;
    .registers 16
    move-object v12, v15
    const/4 v14, 1
    const/4 v15, 0
    move v2, v14
    new-instance v8, LBox2;
    invoke-direct {v8, v15, v15}, LBox2;-><init>(II)V
    move-object v6, v8
    new-instance v8, LFirst;
    invoke-direct {v8}, LFirst;-><init>()V
    move-object v7, v8
    const-string v9, "ab"
    move-object v10, v6
    if-eqz v2, :s1
    invoke-virtual {v7}, Ljava/lang/Throwable;->getCause()Ljava/lang/Throwable;
    move-result-object v10
    :s1
    return-object v9
.end method

.class public LBox1;
.super LBox;

.class public LBox2;
.super LBox;
.method public constructor <init>(II)V
    .registers 16
    invoke-direct {v13, v14, v15}, LBox;-><init>(II)V
    move-object v12, v13
    const/4 v8, 4
    new-array v5, v8, [I
    iput-object v5, v12, LBox;->list:[I
    return-void
.end method
.method public toString()Ljava/lang/String;
    .registers 16
    move-object v12, v15
    const-string v9, "ab"
    return-object v9
.end method

.class public LBox3;
.super LBox0;

.class public LMain;
.super Ljava/lang/Object;
.method public static send1(I)V
    .locals 1
    return-void
.end method
.method public static show(Ljava/lang/Object;)V
    .locals 1
    return-void
.end method
.method public static f0(II)I
    .registers 16
    const/4 v8, 2
    new-array v13, v8, [I
    const/4 v1, 1
    move v2, v14
    new-instance v8, LBox;
    invoke-direct {v8, v14, v15}, LBox;-><init>(II)V
    move-object v6, v8
    const-string v9, "ab"
    move-object v10, v6
    new-instance v8, Ljava/lang/StringBuilder;
    invoke-direct {v8}, Ljava/lang/StringBuilder;-><init>()V
    move-object v11, v8
    if-nez v2, :s3
    invoke-virtual {v11, v9}, Ljava/lang/StringBuilder;->append(Ljava/lang/Object;)Ljava/lang/StringBuilder;
    move-result-object v11
    :s3
    invoke-static {v11}, LMain;->show(Ljava/lang/Object;)V
    const/4 v8, 0
    invoke-static {v8}, LMain;->send1(I)V
    check-cast v10, [I
    move-object v13, v10
    return v1
.end method
