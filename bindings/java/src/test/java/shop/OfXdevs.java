package shop;

import java.util.List;
import xdevs.core.modeling.Atomic;
import xdevs.core.modeling.Coupled;
import xdevs.core.modeling.Port;

/** Models as a user of xDEVS writes them. */
public final class OfXdevs {
    public static class Order {
        final int id;
        String notes = "";

        Order(int id) { this.id = id; }
    }

    public static final class Urgent extends Order {
        Urgent(int id) { super(id); }
    }

    public static final class Source extends Atomic {
        final Port<Order> out = new Port<>("out");
        private int count;

        public Source(String name, double period) {
            super(name);
            addOutPort(out);
            sigma = period;
        }

        @Override public void lambda() { out.addValue(++count % 2 == 0 ? new Urgent(count) : new Order(count)); }
        @Override public void exit() { System.out.println("the source has sent " + count); }
    }

    /** It writes to the order that it holds, and passes that on. */
    public static final class Desk extends Atomic {
        final Port<Order> in = new Port<>("in"), out = new Port<>("out");
        private final double time;
        private Order held;

        public Desk(String name, double time) {
            super(name);
            this.time = time;
            addInPort(in);
            addOutPort(out);
        }

        @Override public void lambda() { out.addValue(held); }
        @Override public void deltint() { sigma = Double.POSITIVE_INFINITY; }

        @Override
        public void deltext(double elapsed) {
            held = in.getValues().iterator().next();
            held.notes += held instanceof Urgent ? "!" : ".";
            sigma = time;
        }
    }

    /** Two desks that get the very same order. */
    public static final class Office extends Coupled {
        final Port<Order> in = new Port<>("in"), out = new Port<>("out");

        public Office() {
            addInPort(in);
            addOutPort(out);
            for (Desk desk : List.of(new Desk("a", 0.1), new Desk("b", 0.2))) {
                parts.add(desk);
                link(in, desk.in);
                link(desk.out, out);
            }
        }
    }
}
