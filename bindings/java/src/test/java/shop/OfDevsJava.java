package shop;

import java.util.ArrayList;
import java.util.List;
import GenCol.entity;
import model.modeling.atomic;
import model.modeling.content;
import model.modeling.digraph;
import model.modeling.message;

/** Models as a user of DEVSJAVA writes them. */
public final class OfDevsJava {
    public static final class Parcel extends entity {
        final List<String> stamps = new ArrayList<>();

        Parcel(String name) { super(name); }
    }

    /** It declares no port. */
    public static final class Sender extends atomic {
        public Sender(String name, int count) {
            super(name + count);
        }

        @Override public void initialize() { sigma = 1; }
        @Override public void deltint() { sigma = Double.POSITIVE_INFINITY; }

        @Override
        public message out() {
            message bag = new message();
            "fedcba".chars().forEach(it -> bag.add(new content("out", new Parcel(Character.toString(it)))));
            return bag;
        }
    }

    /** It passes on the first of a bag, and stamps a parcel with the names of all. */
    public static final class Sorter extends atomic {
        private entity held;

        public Sorter(String name) {
            super(name);
            addInport("in");
            addOutport("out");
        }

        @Override public void deltint() { sigma = Double.POSITIVE_INFINITY; }

        @Override
        public void deltext(double elapsed, message bag) {
            List<String> names = new ArrayList<>();
            bag.iterator().forEachRemaining(it -> names.add(it.getValue().getName()));
            held = bag.iterator().next().getValue();
            if (held instanceof Parcel parcel) {
                parcel.stamps.add(String.join("", names));
            } else if (held.getName().equals("bomb")) {
                throw new IllegalStateException("it has gone off");
            }
            sigma = 1;
        }

        @Override
        public message out() {
            message bag = new message();
            bag.add(new content("out", held));
            return bag;
        }
    }

    /** Two sorters get the very same parcel, one of them a level down. Only its couplings tell its ports. */
    public static final class Depot extends digraph {
        public Depot() {
            super("depot");
            digraph wing = new digraph("the wing");
            Sorter far = new Sorter("sorter"), near = new Sorter("sorter");
            wing.addCoupling(wing, "door", far, "in");
            wing.addCoupling(far, "out", wing, "gate");
            addCoupling(this, "in", wing, "door");
            addCoupling(wing, "gate", near, "in");
            addCoupling(wing, "gate", new Sorter("idle"), "in");
            addCoupling(near, "out", this, "out");
        }
    }
}
