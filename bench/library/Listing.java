package bench.library;

import bench.library.Program.Body;
import bench.library.Program.Step;
import bench.library.Program.Type;
import bench.library.Program.Var;
import bench.library.Program.Variant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** A variant as Java without declarations. What is not set, or not shown, is zero or null. */
final class Listing {
    private final Variant variant;
    /** The literals that are written in place of their variables. */
    private final Map<Var, String> literals = new HashMap<>();

    private Listing(Variant variant) {
        this.variant = variant;
    }

    static String of(Variant variant) {
        Listing listing = new Listing(variant);
        Map<Var, List<Step>> setters = variant.types()
                                           .stream()
                                           .flatMap(type -> variant.bodies(type).stream())
                                           .flatMap(body -> variant.steps(body).stream())
                                           .filter(step -> step.target != null)
                                           .collect(Collectors.groupingBy(step -> step.target));
        for (Var variable : variant.program().variables) {
            List<Step> steps = setters.getOrDefault(variable, List.of());
            if (steps.size() == 1 && steps.get(0) != variant.guard() && steps.get(0).op.java().matches("\".*|-?\\w+")) {
                listing.literals.put(variable, steps.get(0).op.java().formatted());
            } else if (steps.isEmpty() && variable.name.startsWith("v")) {
                listing.literals.put(variable, Op.constant(variable.type, 0).java());
            }
        }
        return variant.types().stream().map(listing::type).collect(Collectors.joining());
    }

    private String type(Type type) {
        String base = type.base() == null ? "" : " : " + type.base().getSimpleName();
        return "class " + type.name() + base + "\n"
            + variant.bodies(type)
                  .stream()
                  .filter(body -> body.isOptional || !variant.steps(body).isEmpty())
                  .map(this::body)
                  .collect(Collectors.joining());
    }

    private String body(Body body) {
        StringBuilder text = new StringBuilder("  " + body.name + "(");
        text.append(body.parameters.stream().map(this::name).collect(Collectors.joining(", "))).append(")");
        boolean isEntry = body == variant.program().run;
        String gap = isEntry ? "\n    " : " ";
        variant.steps(body)
            .stream()
            .filter(step -> !literals.containsKey(step.target))
            .forEach(step -> text.append(gap).append(step(step)));
        if (isEntry) {
            variant.looks().forEach(look -> text.append(gap).append("send(").append(name(look.output())).append(");"));
        }
        return text + (body.result == null ? "" : " return " + name(body.result) + ";") + "\n";
    }

    private String step(Step step) {
        String text = step.op.java().formatted(step.inputs.stream().map(this::name).toArray()) + ";";
        text = step.target == null ? text : name(step.target) + " = " + text;
        text = variant.wrapped().contains(step) ? "try { " + text + " } catch (" + name(step.caught) + ") {}" : text;
        return step == variant.guard() && step.op.isGuarded() ? "if (secret > 0) " + text : text;
    }

    private String name(Var variable) {
        boolean isElsewhere = variable.home != null && !variable.home.equals(Program.MAIN);
        return literals.getOrDefault(variable, isElsewhere ? variable.home + "." + variable.name : variable.name);
    }
}
