# The certificate must hold: after a cast that always fails there is no array, and so no index out of its range.
#entry LMain;->f0
#policy uncaught = 'terminates'
#policy lattice.order = [['L', 'A'], ['L', 'B'], ['A', 'H'], ['B', 'H']]
#policy [[methods]]
#policy method = 'LMain;->f0'
#policy args = ['B', 'L']
#policy returns = 'L'
#policy throws = { 'LFirst;' = 'B', '*' = 'H' }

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

.class public LBox2;
.super LBox;

.class public LBox3;
.super LBox0;

.class public LMain;
.super Ljava/lang/Object;
.method public static send0(I)V
    .locals 1
    return-void
.end method
.method public static f0(II)I
    .registers 16
    const/4 v8, 2
    new-array v13, v8, [I
    move v0, v15
    move v2, v14
    new-instance v8, LBox0;
    invoke-direct {v8, v14, v14}, LBox0;-><init>(II)V
    move-object v6, v8
    new-instance v8, LFirst;
    invoke-direct {v8}, LFirst;-><init>()V
    move-object v7, v8
    move-object v10, v6
    :s4
    check-cast v10, [I
    move-object v13, v10
    :e4
    :s7
    const/4 v8, 0
    aget v8, v13, v8
    invoke-static {v8}, LMain;->send0(I)V
    :e7
    :s8
    return v0
    .catch Ljava/lang/Error; {:s4 .. :e4} :s7
    :h7_0
    move-exception v7
    move v0, v2
    goto/32 :s8
    .catch Ljava/lang/IndexOutOfBoundsException; {:s7 .. :e7} :h7_0
.end method
