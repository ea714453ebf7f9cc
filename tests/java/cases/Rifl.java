// A policy in RIFL, policies/Rifl.xml, which has three domains.
package rifl;

import lib.Device;
import lib.Env;

class Parameter {
    static int leakData(int secret, int pub) { return secret + pub; }
    static int safe(int secret, int pub) { int hidden = secret + pub; return pub; }
}

class Result {
    static void leakData(int secret, int pub) { Env.send(Env.secret()); }
    static void safe(int secret, int pub) { Env.secret(); Env.send(pub); }
}

class Field {
    static void leakData(int secret, int pub) { Env.send(new Device().serial); }
    static void safe(int secret, int pub) { Env.send(new Device().model); }
}

class Domains {
    static void audit(int value) {}

    static void leakData(int secret, int pub) { new Device().post(Env.secret(), 0); }
    static void safe(int secret, int pub) { audit(new Device().serial); }
}
