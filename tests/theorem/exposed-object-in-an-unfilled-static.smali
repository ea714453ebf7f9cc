# An object that the caller has may come back through a static field that is never filled.
#entry LMain;->f0
#entry LMain;->f2
#policy uncaught = 'observed'
#policy lattice.order = [['L', 'A'], ['L', 'B'], ['A', 'H'], ['B', 'H']]
#policy [[methods]]
#policy method = 'LMain;->f2'
#policy args = ['H', 'L']
#policy returns = 'B'
#policy heap = 'H'
#policy [[sinks]]
#policy method = 'LMain;->show'
#policy level = 'L'

.class public interface abstract LShape;
.super Ljava/lang/Object;
.method public abstract m([III)I
.end method

.class public LBox;
.super Ljava/lang/Object;
.implements LShape;
.field public next:LBox;
.method public constructor <init>(II)V
    .registers 16
    invoke-direct {v13}, Ljava/lang/Object;-><init>()V
    move-object v12, v13
    iput-object v12, v12, LBox;->next:LBox;
    return-void
.end method
.method public m([III)I
    .registers 16
    return v15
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
    move v0, v15
    move v2, v14
    new-instance v8, LBox;
    invoke-direct {v8, v15, v15}, LBox;-><init>(II)V
    move-object v6, v8
    if-eqz v2, :s1
    sget-object v6, LMain;->box:LBox;
    new-instance v8, LBox0;
    invoke-direct {v8, v0, v0}, LBox0;-><init>(II)V
    sput-object v8, LMain;->box:LBox;
    move-object v6, v8
    :s1
    return v0
.end method

.class public LMain;
.super Ljava/lang/Object;
.field public static box:LBox;
.field public static any:Ljava/lang/Object;
.method public static send0(I)V
    .locals 1
    return-void
.end method
.method public static show(Ljava/lang/Object;)V
    .locals 1
    return-void
.end method
.method public static f0(II)I
    .registers 16
    const/4 v1, 0
    const/4 v8, 4
    new-array v5, v8, [I
    move-object v10, v5
    sget-object v10, LMain;->any:Ljava/lang/Object;
    invoke-static {v10}, LMain;->show(Ljava/lang/Object;)V
    const/4 v8, 0
    invoke-static {v8}, LMain;->send0(I)V
    return v1
.end method
.method public static f2(II)I
    .registers 16
    move v0, v15
    const/4 v1, 0
    move v2, v14
    const/4 v8, 4
    new-array v5, v8, [I
    new-instance v8, LBox0;
    invoke-direct {v8, v15, v14}, LBox0;-><init>(II)V
    move-object v6, v8
    invoke-virtual {v6, v5, v2, v0}, LBox;->m([III)I
    move-result v1
    return v0
.end method
