package bench.library;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;

/** A generated program: straight lines of steps, one of which runs only if the secret is set. */
final class Program {
    static final String MAIN = "Case";
    /** The interface of all the program's own objects. Its one method, `echo`, returns its argument. */
    static final String OWN = "Own";

    /** A variable. It is zero or null until a step sets it, so any step can be left out. */
    static final class Var {
        final String name;
        final Class<?> type;
        final Body body;
        /** The class whose static field it is, or null for a local. */
        String home;

        Var(String name, Class<?> type, Body body) {
            this.name = name;
            this.type = type;
            this.body = body;
        }
    }

    static final class Step {
        final int index;
        final Var target;
        final Op op;
        final List<Var> inputs;
        /** Where its exception goes, if it is caught. */
        Var caught;
        /** It is there only as the step that the secret decides. */
        boolean isOptional;

        Step(int index, Var target, Op op, List<Var> inputs) {
            this.index = index;
            this.target = target;
            this.op = op;
            this.inputs = inputs;
        }
    }

    static final class Body {
        final String owner;
        final String name;
        final Class<?> returns;
        final List<Var> parameters = new ArrayList<>();
        final List<Step> steps = new ArrayList<>();
        /** The variables that later steps may use. */
        final List<Var> scope = new ArrayList<>();
        Var self;
        Var result;
        /** It overrides a method that has code, and so can be left out. */
        boolean isOptional;

        Body(String owner, String name, Class<?> returns) {
            this.owner = owner;
            this.name = name;
            this.returns = returns;
        }
    }

    /** A class beside the main one. With no `base`, it has only an initializer and what that sets. */
    record Type(String name, Class<?> base, Member constructor, List<Body> bodies) {}

    /** Some more steps for the end of `run`, and the variable that is then sent. */
    record Look(List<Step> steps, Var output) {}

    /**
     * One program to run and to check. `guard` runs only if the secret is set. With none, it is for a {@link Trial}.
     * The exceptions of `wrapped` are caught, and `dropped` has the steps, methods and classes that it lacks.
     */
    record Variant(Program program, Step guard, List<Look> looks, Set<Step> wrapped, Set<Object> dropped) {
        Variant without(Set<Object> parts) {
            return new Variant(program, guard, looks, wrapped, parts);
        }

        List<Step> steps(Body body) {
            Stream<Step> more =
                body == program.run ? looks.stream().flatMap(look -> look.steps.stream()) : Stream.empty();
            return Stream.concat(body.steps.stream(), more).filter(step -> !dropped.contains(step)).toList();
        }

        List<Body> bodies(Type type) {
            return type.bodies.stream().filter(body -> !dropped.contains(body)).toList();
        }

        /** The classes that are still made or used. */
        List<Type> types() {
            return program.types.stream().filter(type -> !dropped.contains(type.name)).toList();
        }
    }

    final Body run = new Body(MAIN, "run", void.class);
    /** The main class, which also has the bodies of lambdas, and then the others. */
    final List<Type> types = new ArrayList<>(List.of(new Type(MAIN, null, null, new ArrayList<>(List.of(run)))));
    final List<Var> variables = new ArrayList<>();
    final List<Step> steps = new ArrayList<>();
    final List<Look> looks = new ArrayList<>();
    /** Counts calls of the program's methods. */
    final Var count = shared("count", int.class);
    /** The last object that such a method kept. */
    final Var kept = shared("kept", Object.class);
    /** The call that the program was built around. */
    Member focus;
    /** An optional step that puts the secret itself in place of a literal. Null if there is no number. */
    Step number;

    Var shared(String name, Class<?> type) {
        Var variable = new Var(name, type, run);
        variable.home = MAIN;
        variables.add(variable);
        return variable;
    }

    boolean hasInitializers() {
        return types.stream().skip(1).anyMatch(type -> type.base == null);
    }

    /** The variables that follow from the guarded step in a way that no model can miss. */
    Set<Var> plainlySecret(Step guard) {
        Set<Var> secret = new HashSet<>();
        secret.add(guard.target);
        for (Step step : steps) {
            if (step.op != Op.ECHO && step.inputs.stream().anyMatch(secret::contains)) {
                secret.add(step.target);
                Member member = step.op.member();
                if (member == null || member.hasReceiver() && secret.contains(step.inputs.get(0))) {
                    secret.add(step.caught);
                }
            }
        }
        return secret;
    }
}
