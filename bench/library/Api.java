package bench.library;

import java.io.IOException;
import java.lang.module.ModuleFinder;
import java.lang.module.ModuleReader;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;

/** The JDK's public members, by reflection. */
final class Api {
    /** Every public class of java.base, whether or not programs may use it. */
    final List<Class<?>> everyClass = new ArrayList<>();
    /** The classes that programs may use, each with the members that they may use. */
    final Map<Class<?>, List<Member>> members = new LinkedHashMap<>();

    private final Map<Class<?>, Boolean> usable = new HashMap<>();
    private final Map<Class<?>, List<List<Member>>> makers = new HashMap<>();
    private final Map<Class<?>, List<List<Member>>> getters = new HashMap<>();
    private final Map<Class<?>, List<Member>> methods = new HashMap<>();
    private final Map<Class<?>, List<Class<?>>> bases = new HashMap<>();
    private final Map<Class<?>, List<Member>> overridable = new HashMap<>();
    private final Map<Class<?>, List<Member>> constructors = new HashMap<>();

    Api() throws IOException, ClassNotFoundException {
        try (ModuleReader reader = ModuleFinder.ofSystem().find("java.base").orElseThrow().open()) {
            for (String file : reader.list().filter(name -> name.matches("javax?/.*\\.class")).sorted().toList()) {
                Class<?> type = Class.forName(file.replace(".class", "").replace('/', '.'), false, null);
                if (isPublic(type)) {
                    everyClass.add(type);
                }
            }
        }
        for (Class<?> type : everyClass) {
            if (isUsable(type)) {
                members.put(type, publicMembers(type).stream().filter(member -> whyNot(member) == null).toList());
            }
        }
    }

    private static boolean isPublic(Class<?> type) {
        return type == null || Modifier.isPublic(type.getModifiers()) && isPublic(type.getDeclaringClass());
    }

    static List<Member> publicMembers(Class<?> type) {
        List<java.lang.reflect.Member> all = new ArrayList<>();
        if (!Modifier.isAbstract(type.getModifiers())) {
            all.addAll(List.of(type.getConstructors()));
        }
        // What every class inherits is called through Object.
        Stream.of(type.getMethods())
            .filter(method
                -> method.getDeclaringClass() == type
                    || method.getDeclaringClass() != Object.class && !Modifier.isStatic(method.getModifiers()))
            .filter(method -> Modifier.isPublic(method.getReturnType().getModifiers()))
            .forEach(all::add);
        Stream.of(type.getFields())
            .filter(field -> Modifier.isStatic(field.getModifiers()) && !field.getType().isPrimitive())
            .forEach(all::add);
        return sorted(type, all);
    }

    private static List<Member> sorted(Class<?> type, List<? extends java.lang.reflect.Member> all) {
        Map<String, Member> byName = new java.util.TreeMap<>();
        all.stream().map(each -> new Member(type, each)).forEach(each -> byName.put(each.name + each.descriptor, each));
        return List.copyOf(byName.values());
    }

    static Set<Class<?>> supertypes(Class<?> type) {
        Set<Class<?>> all = new LinkedHashSet<>(List.of(type));
        if (type.getSuperclass() != null) {
            all.addAll(supertypes(type.getSuperclass()));
        }
        Stream.of(type.getInterfaces()).forEach(each -> all.addAll(supertypes(each)));
        return all;
    }

    boolean isUsable(Class<?> type) {
        if (type.isArray()) {
            return isUsable(type.getComponentType());
        }
        return type.isPrimitive()
            || usable.computeIfAbsent(type,
                key
                -> isPublic(type) && Exclusions.reason(Member.internal(type) + ".<init>") == null
                    || type == System.class);
    }

    /** Why programs may not use the member, or null. */
    String whyNot(Member member) {
        String reason = Exclusions.reason(member.toString());
        if (reason == null) {
            reason = Exclusions.reason(member.through(member.reflected.getDeclaringClass()));
        }
        if (reason == null && !(isUsable(member.result) && member.inputs.stream().allMatch(this::isUsable))) {
            return "takes or gives a class that is left out";
        }
        return reason;
    }

    /** The members that give a `type`, grouped by class: those with a receiver, or those without. */
    List<List<Member>> producers(Class<?> type, boolean withReceiver) {
        return (withReceiver ? getters : makers)
            .computeIfAbsent(type,
                key
                -> members.values()
                    .stream()
                    .map(all
                        -> all.stream()
                            .filter(
                                member -> member.hasReceiver() == withReceiver && type.isAssignableFrom(member.result))
                            .toList())
                    .filter(group -> !group.isEmpty())
                    .toList());
    }

    /** What can be called on a value of `type`. */
    List<Member> methods(Class<?> type) {
        return methods.computeIfAbsent(type,
            key
            -> Stream.of(type, Object.class)
                .distinct()
                .flatMap(owner -> members.getOrDefault(owner, List.of()).stream())
                .filter(member -> member.hasReceiver() && !member.name.matches("wait|notify.*"))
                .toList());
    }

    Member find(Class<?> type, String start) {
        return members.get(type)
            .stream()
            .filter(member -> (member.name + member.descriptor).startsWith(start))
            .findFirst()
            .orElseThrow();
    }

    /** The types below `type` that a class of the program can extend or implement. */
    List<Class<?>> bases(Class<?> type) {
        return bases.computeIfAbsent(type,
            key
            -> members.keySet()
                .stream()
                .filter(base -> type.isAssignableFrom(base) && !base.isSealed() && !base.isAnnotation())
                .filter(base -> !Modifier.isFinal(base.getModifiers()) && base != Enum.class && base != Record.class)
                .filter(base -> base.isInterface() || !constructors(base).isEmpty())
                .toList());
    }

    /** The constructors that a subclass can call. */
    List<Member> constructors(Class<?> base) {
        return constructors.computeIfAbsent(base,
            key
            -> sorted(base, List.of(base.getDeclaredConstructors()))
                .stream()
                .filter(member -> isInherited(member.reflected) && whyNot(member) == null)
                .toList());
    }

    List<Member> overridable(Class<?> base) {
        return overridable.computeIfAbsent(base, key -> {
            List<Method> all = new ArrayList<>();
            supertypes(base)
                .stream()
                .filter(type -> !type.isInterface())
                .sorted(Comparator.comparing((Class<?> type) -> supertypes(type).size()))
                .forEach(type -> all.addAll(List.of(type.getDeclaredMethods())));
            all.addAll(List.of(base.getMethods()));
            if (base.isInterface()) {
                all.addAll(List.of(Object.class.getMethods()));
            }
            return sorted(base, all)
                .stream()
                .filter(
                    member -> member.hasReceiver() && isInherited(member.reflected) && !member.name.equals("finalize"))
                .filter(member -> !Modifier.isFinal(member.reflected.getModifiers()) && !member.reflected.isSynthetic())
                .filter(member -> whyNot(member) == null)
                .toList();
        });
    }

    static boolean isInherited(java.lang.reflect.Member member) {
        return (member.getModifiers() & (Modifier.PUBLIC | Modifier.PROTECTED)) != 0;
    }
}
