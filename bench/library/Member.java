package bench.library;

import java.lang.reflect.Constructor;
import java.lang.reflect.Executable;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.List;

/** A method, a constructor or a static field of the JDK, as named through one class. */
final class Member {
    final Class<?> owner;
    final java.lang.reflect.Member reflected;
    final String name;
    final String descriptor;
    /** The receiver, if there is one, and the parameters. */
    final List<Class<?>> inputs = new ArrayList<>();
    final Class<?> result;
    boolean isModelled;
    /** How often it ran, and how often it then returned. */
    int runs;
    int returns;

    Member(Class<?> owner, java.lang.reflect.Member reflected) {
        this.owner = owner;
        this.reflected = reflected;
        name = reflected instanceof Constructor<?> ? "<init>" : reflected.getName();
        if (reflected instanceof Executable executable) {
            Class<?> returned = executable instanceof Method method ? method.getReturnType() : void.class;
            result = executable instanceof Method ? returned : owner;
            descriptor = descriptor(List.of(executable.getParameterTypes()), returned);
            if (hasReceiver()) {
                inputs.add(owner);
            }
            inputs.addAll(List.of(executable.getParameterTypes()));
        } else {
            result = ((Field) reflected).getType();
            descriptor = ":" + result.descriptorString();
        }
    }

    static String descriptor(List<Class<?>> parameters, Class<?> result) {
        StringBuilder text = new StringBuilder("(");
        parameters.forEach(parameter -> text.append(parameter.descriptorString()));
        return text + ")" + result.descriptorString();
    }

    static String internal(Class<?> type) {
        return type.getName().replace('.', '/');
    }

    boolean hasReceiver() {
        return reflected instanceof Method && !Modifier.isStatic(reflected.getModifiers());
    }

    List<Class<?>> parameters() {
        return inputs.subList(hasReceiver() ? 1 : 0, inputs.size());
    }

    /** Whether it has nearly always thrown, so that it is a poor way to get a value. */
    boolean isHopeless() {
        return runs > 8 && returns * 4 < runs;
    }

    String through(Class<?> type) {
        return internal(type) + "." + name + descriptor;
    }

    @Override
    public String toString() {
        return through(owner);
    }
}
