# What a compiler makes of:
#
#    7  void start(TelephonyManager phone) {
#    8      String id = phone.getDeviceId();
#    9      Log.d("Tracker", label("device", id));
#   10      Log.d("Tracker", label("state", "started"));
#   11  }
#   13  static String label(String name, String value) {
#   14      return name.concat(value);
#   15  }

.class public Lcom/example/Tracker;
.super Ljava/lang/Object;
.source "Tracker.java"

.method start(Landroid/telephony/TelephonyManager;)V
    .locals 3

    .line 8
    invoke-virtual {p1}, Landroid/telephony/TelephonyManager;->getDeviceId()Ljava/lang/String;
    move-result-object v0

    .line 9
    const-string v2, "Tracker"
    const-string v1, "device"
    invoke-static {v1, v0}, Lcom/example/Tracker;->label(Ljava/lang/String;Ljava/lang/String;)Ljava/lang/String;
    move-result-object v0
    invoke-static {v2, v0}, Landroid/util/Log;->d(Ljava/lang/String;Ljava/lang/String;)I

    .line 10
    const-string v1, "state"
    const-string v0, "started"
    invoke-static {v1, v0}, Lcom/example/Tracker;->label(Ljava/lang/String;Ljava/lang/String;)Ljava/lang/String;
    move-result-object v0
    invoke-static {v2, v0}, Landroid/util/Log;->d(Ljava/lang/String;Ljava/lang/String;)I

    .line 11
    return-void
.end method

.method static label(Ljava/lang/String;Ljava/lang/String;)Ljava/lang/String;
    .locals 1

    .line 14
    invoke-virtual {p0, p1}, Ljava/lang/String;->concat(Ljava/lang/String;)Ljava/lang/String;
    move-result-object v0
    return-object v0
.end method
